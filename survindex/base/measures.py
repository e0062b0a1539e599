"""The survival measures that a user can ask for. Their estimators are in `estimators/measures.py`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    name: str
    titles: dict[str, str]
    """Its rows' names in the `measure` column, each with its title."""
    needs_rates: bool = False
    """Whether it always needs the population's mortality."""
    relative: bool = False
    """Whether it is observed survival set against the population's."""


def _single(name: str, title: str, **details: bool) -> Measure:
    return Measure(name, {name: title}, **details)


MEASURES = {
    measure.name: measure
    for measure in (
        _single("observed", "Observed survival"),
        _single("expected", "Expected survival", needs_rates=True),
        _single("ederer1", "Relative survival, Ederer I", needs_rates=True, relative=True),
        _single("ederer2", "Relative survival, Ederer II", needs_rates=True, relative=True),
        _single("hakulinen", "Relative survival, Hakulinen", needs_rates=True, relative=True),
        _single("pohar-perme", "Net survival, Pohar Perme", needs_rates=True, relative=True),
        _single("cause-specific", "Cause-specific survival"),
        Measure(
            "crude",
            {
                "crude-cancer": "Crude probability of death from cancer",
                "crude-other": "Crude probability of death from other causes",
            },
        ),
        _single("model", "Net survival, model"),
    )
}
MEASURE_NAMES = {row: title for measure in MEASURES.values() for row, title in measure.titles.items()}
"""The title for each value of the `measure` column."""
