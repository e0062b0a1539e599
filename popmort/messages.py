"""What a run tells its user, kept so that the results can carry it too."""

import logging
from dataclasses import dataclass, field

LOGGER = logging.getLogger("survindex")


@dataclass
class Messages:
    """Notes say how the input was read. Warnings may change what the figures mean."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    silent: bool = False

    def note(self, text: str) -> None:
        if text not in self.notes and not self.silent:
            self.notes.append(text)
            LOGGER.info(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings and not self.silent:
            self.warnings.append(text)
            LOGGER.warning(text)
