"""The errors that an operator can meet. Each message gives the cause and what would be valid."""

import difflib
from collections.abc import Iterable, Sequence

# Words from other programs, for which likeness of spelling would offer nothing, or the wrong one.
_MEANT = {
    "ECEF": "ITRF",
    "ECI": "GCRF",
    "ICRF": "GCRF",
    "NONE": "OFF",
    "OFF": "NONE",
}


class OdpacError(Exception):
    """Base of every expected failure. `status` is the exit status of a script that meets it."""

    status = 1
    place = ""  # `file:line` of the command, once a script has added it to the message
    callers: tuple[str, ...] = ()  # the places of the DO commands that led there, the innermost first
    warnings: tuple[str, ...] = ()  # those that the command had given before it failed

    def add_warnings(self, warnings: Sequence[str]) -> None:
        self.warnings += tuple(warnings)
        for text in warnings:
            self.add_note(text)  # for a traceback in Python

    def described(self) -> str:
        """The message, with each DO that led there and the warnings."""
        callers = [f"  within the DO at {place}" for place in self.callers]
        return "\n".join([str(self), *callers, *(f"warning: {text}" for text in self.warnings)])

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback."""
        return [f"{type(self).__name__}: {self.described()}"]

    def at(self, place: str) -> "OdpacError":
        """The same error with its place in front or, if it has one, with one more caller."""
        if self.place:
            self.callers += (place,)
        else:
            self.place = place
            self.args = (f"{place}: {self}",)
        return self


class InputError(OdpacError):
    """A command or a file cannot be accepted."""

    status = 2


class NumericalError(OdpacError):
    """A computation has no valid answer: re-entry, divergence, a singular problem."""


class AssertFailed(OdpacError):
    """An ASSERT was untrue."""


class Interrupted(OdpacError):
    """The operator stopped a command."""

    status = 130


def quoted(text: str, most: int = 60) -> str:
    """A user's text in quotes, cut short and with control characters made visible."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:most])
    return f"'{shown}{'...' if len(text) > most else ''}'"


def unknown(what: str, word: str, valid: Iterable[str]) -> InputError:
    """The error for a misspelt word: it offers the nearest valid one, and all of them if they are few."""
    names = list(dict.fromkeys(valid))
    message = f"unknown {what} {quoted(word)}."
    meant = nearest(word, names)
    if meant:
        message += f" Did you mean {meant}?"
    if 0 < len(names) <= (12 if meant else 40):
        message += f" Valid: {', '.join(names)}."
    elif names and not meant:
        message += " HELP lists the valid ones."
    return InputError(message)


def nearest(word: str, valid: Iterable[str]) -> str | None:
    """The valid word that a misspelt one most resembles, if any does."""
    word, names = word.upper()[:40], {name.upper(): name for name in valid}
    if _MEANT.get(word) in names:
        return names[_MEANT[word]]
    # Swapped letters are the commonest slip, and difflib scores them poorly in short words.
    swapped = [name for name in names if sorted(name) == sorted(word)]
    close = difflib.get_close_matches(word, swapped or list(names), n=1, cutoff=0 if swapped else 0.55)
    return names[close[0]] if close else None


def listed(names: Sequence[str], most: int = 4) -> str:
    """Such as "A, B and C"; of too many, the first few and how many more there are."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)
