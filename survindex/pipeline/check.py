"""Exclusions and data quality, with no estimation."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from popmort.messages import Messages
from survindex.cohort.exclusions import count_table, row_table
from survindex.cohort.options import CaseOptions
from survindex.cohort.quality import quality_table
from survindex.cohort.reading import screen_cases
from survindex.files.reading import Sources
from survindex.files.writing import Destination
from survindex.pipeline.record import describe_run, save_beside_no_index
from survindex.publish.wording import check_text
from survindex.survival.standards import parse_age_range


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CheckResult:
    """The tables `exclusions`, `excluded_rows` and `quality`, and `run`, which holds the columns used."""

    exclusions: pd.DataFrame
    excluded_rows: pd.DataFrame
    quality: pd.DataFrame
    run: dict[str, Any]

    def __repr__(self) -> str:
        return check_text(self.run, self.exclusions, self.quality)

    def save(self, folder: Destination) -> None:
        tables = {"exclusions": self.exclusions, "excluded_rows": self.excluded_rows, "quality": self.quality}
        save_beside_no_index(folder, tables, self.run)


def check_cases(cases: Sources, *, age_range: str | None = None, **case_options: Any) -> CheckResult:
    """What would be excluded and why, and the data's quality by cancer and year. Options as for `estimate_index`."""
    options, messages = CaseOptions(**case_options), Messages()
    screening = screen_cases(cases, options, messages, parse_age_range(age_range) or (0, float("inf")))
    cohort = screening.everyone.without(screening.reasons, may_be_empty=True)
    cohort.report_exclusions(messages)
    settings = {"age_range": age_range, **options.as_settings()}
    return CheckResult(
        exclusions=count_table(cohort.exclusions),
        excluded_rows=row_table(cohort.exclusions, cohort.table),
        quality=quality_table(screening),
        run=describe_run("check", settings, {"cases": cohort.table}, cohort, messages),
    )
