"""The public function."""

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.options import SurvivalOptions
from survindex.analyses.survival.result import SurvivalResult
from survindex.base.options import takes
from survindex.base.problems import Messages
from survindex.files.inputs import input_paths
from survindex.results.result import made_from


@takes(SurvivalOptions)
def estimate_survival(options: SurvivalOptions) -> SurvivalResult:
    """Observed, relative, net or cause-specific survival, or crude probabilities of death, for any groups.

    Raises InputError for input that cannot be used.
    """
    with Messages(options.accepted) as messages:
        return made_from(input_paths(options), SurvivalResult(Analysis(options, messages)))
