"""Net survival and the all-cancers survival index, for cancer registries.

Only the names in `__all__` are public. Each loads on first use, so the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from popmort.errors import InputError
    from survindex.demo import run_demo
    from survindex.pipeline.check import check_cases
    from survindex.pipeline.follow_up import assess_follow_up
    from survindex.pipeline.index import estimate_index
    from survindex.pipeline.life_tables import build_popmort, check_popmort, write_popmort_template
    from survindex.pipeline.survival import estimate_survival
    from survindex.pipeline.weighting import list_weights, load_weights, make_weights
    from survindex.results import load_results, publish_report
    from survindex.simulation.registry import simulate
    from survindex.study.drafting import init_study
    from survindex.study.running import run_study

__all__ = [
    "InputError",
    "assess_follow_up",
    "build_popmort",
    "check_cases",
    "check_popmort",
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
    "popmort.errors": ("InputError",),
    "survindex.demo": ("run_demo",),
    "survindex.pipeline.check": ("check_cases",),
    "survindex.study.drafting": ("init_study",),
    "survindex.study.running": ("run_study",),
    "survindex.pipeline.follow_up": ("assess_follow_up",),
    "survindex.pipeline.index": ("estimate_index",),
    "survindex.pipeline.life_tables": ("build_popmort", "check_popmort", "write_popmort_template"),
    "survindex.pipeline.survival": ("estimate_survival",),
    "survindex.pipeline.weighting": ("list_weights", "load_weights", "make_weights"),
    "survindex.results": ("load_results", "publish_report"),
    "survindex.simulation.registry": ("simulate",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'survindex' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
