"""Exclusions and data quality, with no estimation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from popmort.errors import InputError
from popmort.messages import Messages
from survindex.cohort.background import Background
from survindex.cohort.exclusions import count_table, row_table
from survindex.cohort.options import CaseOptions
from survindex.cohort.quality import quality_table
from survindex.cohort.reading import screen_cases
from survindex.display.terminal import check_text
from survindex.files.reading import Source, Sources, read_table
from survindex.files.writing import Destination
from survindex.pipeline.record import describe_run, save_beside_no_index
from survindex.pipeline.signatures import also_takes
from survindex.survival.standards import parse_age_range

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CheckResult:
    """The tables `exclusions`, `excluded_rows` and `quality`, and `run`, which holds the columns used."""

    exclusions: pd.DataFrame
    excluded_rows: pd.DataFrame
    quality: pd.DataFrame
    run: dict[str, Any]

    def __repr__(self) -> str:
        return check_text(self.run, self.exclusions, self.quality)

    def plot(self) -> "Figure":
        """The indicators of quality, by year of diagnosis."""
        from survindex.display.check_charts import quality_chart

        return quality_chart(self.quality)

    def save(self, folder: Destination) -> None:
        tables = {"exclusions": self.exclusions, "excluded_rows": self.excluded_rows, "quality": self.quality}
        save_beside_no_index(folder, tables, self.run)


@also_takes(CaseOptions)
def check_cases(
    cases: Sources,
    *,
    age_range: str | None = None,
    popmort: Source | None = None,
    max_age: int | None = None,
    extend_popmort: bool = False,
    **case_options: Any,
) -> CheckResult:
    """What would be excluded and why, and the data's quality by cancer and year. Options as for `estimate_index`.

    With `popmort`, it warns if that table does not cover the patients' follow-up.
    """
    options, messages = CaseOptions(**case_options), Messages()
    screening = screen_cases(cases, options, messages, parse_age_range(age_range) or (0, float("inf")))
    cohort = screening.everyone.without(screening.reasons, may_be_empty=True)
    cohort.report_exclusions(messages)
    life_table = None if popmort is None else read_table(popmort, "PopMort", messages)
    if life_table is not None and len(cohort):
        try:
            Background(cohort, life_table, max_age, extend_popmort, messages).hazard_at_death(cohort)
        except InputError as error:
            messages.warn(str(error))
    settings = {"age_range": age_range, **options.as_settings()}
    return CheckResult(
        exclusions=count_table(cohort.exclusions),
        excluded_rows=row_table(cohort.exclusions, cohort.table),
        quality=quality_table(screening),
        run=describe_run("check", settings, {"cases": cohort.table, "popmort": life_table}, cohort, messages),
    )
