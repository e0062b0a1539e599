"""The public function."""

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.missed import marks_for_missed
from survindex.analyses.survival.options import SurvivalOptions
from survindex.analyses.survival.result import SurvivalResult
from survindex.analyses.survival.traced import marks_after_tracing
from survindex.base.options import takes
from survindex.base.problems import Messages
from survindex.cohort.reading import read_records
from survindex.cohort.windows import listed_windows
from survindex.files.inputs import input_paths
from survindex.results.result import made_from


@takes(SurvivalOptions)
def estimate_survival(options: SurvivalOptions) -> SurvivalResult:
    """Observed, relative, net or cause-specific survival, or crude probabilities of death, for any groups.

    Raises InputError for input that cannot be used.
    """
    with Messages(options.accepted) as messages:
        analyses = _analyses(options, messages)
        for analysis in analyses:
            correction = analysis.correction
            analysis.marks = marks_after_tracing(analysis, correction) if correction else marks_for_missed(analysis)
        return made_from(input_paths(options), SurvivalResult(analyses))


def _analyses(options: SurvivalOptions, messages: Messages) -> list[Analysis]:
    """One for each window, from one reading of the cases."""
    windows = listed_windows(options.window, messages)
    if len(windows) < 2:
        return [Analysis(options.cases, next(iter(windows), None), options, messages)]
    records = read_records(options.cases, options, messages)
    return [Analysis(records, window, options, messages) for window in windows]
