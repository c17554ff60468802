"""A warning is shown once, though every command that has cause for it gives it again."""

import re

from odpac.commands.results import Result

_FIGURE = re.compile(r"(?<= )-?\d[\d.,e+-]*")
_STEPPING = ("RUN", "STEP")


class Repeats:
    def __init__(self) -> None:
        self._shown: set[str] = set()
        self._of_steps: set[str] = set()  # without their figures, which move on with a run

    def new_in(self, result: Result) -> list[str]:
        """Those of its warnings that have not been shown since the start, or since RESET."""
        verb = "".join(result.command.upper().split()[:1])
        if verb == "RESET":
            self._shown, self._of_steps = set(), set()
        new = [text for text in result.warnings if text not in self._shown]
        if verb in _STEPPING:
            new = [text for text in new if _FIGURE.sub("", text) not in self._of_steps]
            self._of_steps.update(_FIGURE.sub("", text) for text in result.warnings)
        self._shown.update(new)
        return new
