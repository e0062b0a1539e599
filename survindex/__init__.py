"""Net survival and the all-cancers survival index, for cancer registries.

Only the names in `__all__` are public. Each loads on first use, so the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from survindex.analyses.check.function import check_cases
    from survindex.analyses.check.result import CheckResult
    from survindex.analyses.follow_up.function import assess_follow_up
    from survindex.analyses.follow_up.result import FollowUpResult
    from survindex.analyses.index.weight_sets import list_weights, load_weights, make_weights
    from survindex.analyses.life_tables.function import build_popmort, check_popmort, write_popmort_template
    from survindex.analyses.life_tables.result import PopMortCheck
    from survindex.analyses.survival.function import estimate_survival
    from survindex.analyses.survival.result import SurvivalResult
    from survindex.analyses.trace.function import draw_tracing_sample
    from survindex.analyses.trace.result import TracingSample
    from survindex.base.problems import InputError, Problem
    from survindex.base.progress import Cancelled, Progress
    from survindex.simulation.registry import Simulation, simulate
    from survindex.study.demo import run_demo
    from survindex.study.drafting import init_study
    from survindex.study.index import estimate_index
    from survindex.study.index_result import IndexResult, load_results, publish_report
    from survindex.study.running import run_study

__version__ = "0.1.0"

__all__ = [
    "Cancelled",
    "CheckResult",
    "FollowUpResult",
    "IndexResult",
    "InputError",
    "PopMortCheck",
    "Problem",
    "Progress",
    "Simulation",
    "SurvivalResult",
    "TracingSample",
    "assess_follow_up",
    "build_popmort",
    "check_cases",
    "check_popmort",
    "draw_tracing_sample",
    "estimate_index",
    "estimate_survival",
    "init_study",
    "list_weights",
    "load_results",
    "load_weights",
    "make_weights",
    "publish_report",
    "run_demo",
    "run_study",
    "simulate",
    "write_popmort_template",
]

_HOMES = {
    "analyses.check.function": ("check_cases",),
    "analyses.check.result": ("CheckResult",),
    "analyses.follow_up.function": ("assess_follow_up",),
    "analyses.follow_up.result": ("FollowUpResult",),
    "analyses.index.weight_sets": ("list_weights", "load_weights", "make_weights"),
    "analyses.life_tables.function": ("build_popmort", "check_popmort", "write_popmort_template"),
    "analyses.life_tables.result": ("PopMortCheck",),
    "analyses.survival.function": ("estimate_survival",),
    "analyses.survival.result": ("SurvivalResult",),
    "analyses.trace.function": ("draw_tracing_sample",),
    "analyses.trace.result": ("TracingSample",),
    "base.problems": ("InputError", "Problem"),
    "base.progress": ("Cancelled", "Progress"),
    "simulation.registry": ("Simulation", "simulate"),
    "study.demo": ("run_demo",),
    "study.drafting": ("init_study",),
    "study.index": ("estimate_index",),
    "study.index_result": ("IndexResult", "load_results", "publish_report"),
    "study.running": ("run_study",),
}

if not TYPE_CHECKING:  # so that a type checker rejects a misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"survindex.{module}"), name)
        raise AttributeError(f"module 'survindex' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
