"""How a table of survival was made, in words."""

from dataclasses import dataclass

from survindex.display.wording import years_text

NONE = "none"

_METHODS = {"exact": "exact time", "actuarial": "actuarial life table", "hazard": "life table by hazards"}
_STANDARDISED = {"direct": "directly", "brenner": "by Brenner's weights"}


@dataclass(frozen=True, kw_only=True)
class Design:
    method: str
    approach: str
    windows: tuple[str, ...]
    min_follow_up: float
    standards: tuple[str, ...]
    standardise: str
    landmark: float
    level: float
    conditions: tuple[str, ...] = ()
    """Those by which the records were chosen."""
    deaths_shared: bool = False
    """Whether a time lies inside an interval of rounding."""
    is_traced: bool = False
    misses_deaths: bool = False
    """Whether any group is marked for it."""

    def sentences(self, *, modelled: bool = False) -> list[str]:
        """All but the level, which goes beside the figures. A model has no method of its own to name."""
        sentences = [f"{self._follow_up()}." if modelled else f"{self._follow_up()}; {_METHODS[self.method]}."]
        if self.standards:
            sentences.append(f"Age-standardised {_STANDARDISED[self.standardise]} to {self._standards()}.")
        else:
            sentences.append("Not age-standardised.")
        if self.landmark:
            sentences.append(f"Conditional on being alive {years_text(self.landmark)} after diagnosis.")
        else:
            sentences.append("From diagnosis.")
        if self.conditions:
            sentences.append(f"Only records with {' and '.join(self.conditions)}.")
        if self.is_traced:
            sentences.append("Corrected by tracing.")
        if self.misses_deaths:
            sentences.append("Deaths seem to have been missed.")
        return sentences

    def deaths_counted(self, time: float) -> str:
        within = " within the window" if self.windows else ""
        start = f"from {years_text(self.landmark)} " if self.landmark else ""
        shared = " Times are rounded, so the count is an estimate." if self.deaths_shared else ""
        traced = " They include those that tracing shows to have been missed." if self.is_traced else ""
        return f"Deaths are of any cause{within}, {start}up to {years_text(time)} after diagnosis.{shared}{traced}"

    def _follow_up(self) -> str:
        text = f"{self.approach.capitalize()} approach"
        if self.windows:
            text += f", window{'s' * (len(self.windows) > 1)} {', '.join(self.windows)}"
        if self.min_follow_up:
            text += f", diagnosed at least {years_text(self.min_follow_up)} before the closing date"
        return text

    def _standards(self) -> str:
        return self.standards[0] if len(self.standards) == 1 else f"each cancer's own of {', '.join(self.standards)}"
