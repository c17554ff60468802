"""The guided tutorial: its lessons, and how far an operator has come through them."""

from typing import NamedTuple

from odpac.commands.results import Block, Result, Text


class Lesson(NamedTuple):
    title: str
    text: str  # four lines of a small screen at most
    commands: tuple[str, ...]


LESSONS = (
    Lesson(
        "A true orbit",
        "You will step a filter, break it and mend it. The next command waits on the command line: press "
        "Enter, or type it yourself. TUTORIAL OFF leaves. First give the simulator a true state, TST: a "
        "geosynchronous orbit, as a, e, i and three angles.",
        ("RESET", "ENT TO 2020-03-01T00:00:00", "ENT TST ELEMENTS 42164 0.001 20 0 0 80"),
    ),
    Lesson(
        "A first guess",
        "The filter never sees TST. It starts from its own estimate, EST, here 2 km off, and from a "
        "covariance, P, which says how wrong that may be. A unit may follow any list of values.",
        ("ENT EST ELEMENTS 42165 0.001 20.001 0 0 80.002", "ENT P SIGMA 2 2 2 km 0.2 0.2 0.2 m/s"),
    ),
    Lesson(
        "Tracking",
        "Two ground sites measure the range every ten minutes for a day. SIGMA is the noise that the filter "
        "expects, and the simulator adds just that much.",
        (
            "SITE OTT 45.3 -75.9 80 m",
            "SITE SCL -33.2 -70.7 730 m",
            "ENT SIGMA(RANGE) 5 m",
            "OBS OTT RANGE FROM 10 min TO 1 d EVERY 10 min",
            "OBS SCL RANGE FROM 15 min TO 1 d EVERY 10 min",
        ),
    ),
    Lesson(
        "One step at a time",
        "RUN NEXT advances to the next observation and updates the estimate with it. DR is the true position "
        "error and SIGR is what the filter believes of it. Watch both shrink.",
        ("RUN NEXT", "RUN NEXT", "SHOW RESIDUALS", "RUN 12 h"),
    ),
    Lesson(
        "A healthy filter",
        "The error should stay near its sigma, and within the 3-sigma envelope that a large plot shows. "
        "With real data there is no truth to compare with, so CHECK judges by the residuals.",
        ("PLOT ERROR", "CHECK"),
    ),
    Lesson(
        "Break it",
        "SIM. sets something for the simulator alone. Let the Moon pull on the true orbit, and keep that "
        "from the filter.",
        ("ENT SIM.MOON ON", "RUN END", "PLOT RESIDUALS"),
    ),
    Lesson(
        "Ask why",
        "SIGR is still small, but DR is not: the filter is sure of itself, and wrong. CHECK names the cause, "
        "says since when, and gives a command to try.",
        ("CHECK",),
    ),
    Lesson(
        "Mend it",
        "Keep the sick run for comparison, and take it back. The best cure for a missing force is to model "
        "it; for a force that you cannot name, add process noise with ENT Q.",
        ("KEEP sick", "REWIND 12 h", "ENT MOON ON", "RUN END", "CHECK"),
    ),
    Lesson(
        "Compare",
        "The same observations, with the same noise, now give a healthy filter. Set the runs side by side.",
        ("KEEP mended", "COMPARE"),
    ),
)
_FAREWELL = (
    "That is the whole loop: enter, run, check, go back. PLOT COMPARE draws both runs, SAVE SCRIPT first.odp "
    "writes down what you did, and HELP EXAMPLES lists more to try."
)


def lesson_blocks(number: int) -> list[Block]:
    """`number` counts from 0."""
    lesson = LESSONS[number]
    return [Text(f"Tutorial {number + 1} of {len(LESSONS)}: {lesson.title}", "heading"), Text(lesson.text)]


class Tutorial:
    """Follows the results of an operator's commands. Any other command may come between its own."""

    def __init__(self) -> None:
        self._ahead: list[tuple[int, str]] = []  # each command, with the number of its lesson

    @property
    def command(self) -> str:
        """The one that is due; empty if the tutorial is not under way."""
        return self._ahead[0][1] if self._ahead else ""

    def after(self, result: Result) -> list[Block]:
        """What the tutorial has to say once this command has been carried out."""
        if "tutorial" in result.data:
            steps = [(number, command) for number, each in enumerate(LESSONS) for command in each.commands]
            self._ahead = steps if result["tutorial"] else []
        elif self._ahead and _gist(result.command) == _gist(self.command):
            number, _ = self._ahead.pop(0)
            if not self._ahead:
                return [Text("Tutorial done", "heading"), Text(_FAREWELL)]
            if self._ahead[0][0] != number:
                return lesson_blocks(number + 1)
        return []


def _gist(command: str) -> list[str]:
    """The verb and, after ENT or SITE, the name: the operator is free to try other values."""
    words = command.upper().replace("=", " ").split()
    return words[: 2 if words[0] in ("ENT", "SITE", "OBS", "SHOW", "PLOT") else 1]
