"""The options of `check`."""

from dataclasses import dataclass

from survindex.cohort.options import AgeRangeOptions, CaseFiles, PopMortOptions


@dataclass(frozen=True, kw_only=True)
class CheckOptions(AgeRangeOptions, PopMortOptions, CaseFiles):
    pass
