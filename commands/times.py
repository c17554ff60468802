"""Times that need no date, so that one script serves every day: NOW, START and END, and LAST."""

import math
import re

from odpac.commands.quantities import at_number, read_number, read_time
from odpac.commands.words import Words
from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import slack
from odpac.engine.core.monitor import warn
from odpac.sessions.operations.observed_span import observed_span
from odpac.sessions.workspace.work import Work

_NAMED = re.compile(r"(NOW|START|END)([+-].*)?")


def read_moment(words: Words, work: Work, what: str = "the time") -> float:
    """As `read_time`; or a named time, with an interval added or taken away, as in `END - 3 d`."""
    match, units = _NAMED.fullmatch(words.peek()), work.model.units
    if not match and words.peek().isalpha() and words.peek() not in ("NAN", "INF"):
        raise InputError(
            f"{what}: expected a number, but found {words.found()}. A time may also be a date, +1 h, "
            "NOW - 1 h, START or END."
        )
    if not match or words.at_quoted():
        return read_time(words, work.model, work.state.t, what)
    name, offset = words.take(what)[: len(match[1])], (match[2] or "")
    t = work.state.t if match[1] == "NOW" else observed_span(work, match[1])[match[1] == "END"]
    if offset:  # END-3 d: the word is parted, so that the number is read as any other
        words.split_last(len(name))
    if sign := words.accept("+", "-"):
        return t + (1 if sign == "+" else -1) * read_number(
            words, units, units.time, f"the interval of {what}"
        )
    is_signed = at_number(words) and words.peek()[0] in "+-"
    return t + (read_number(words, units, units.time, what) if is_signed else 0.0)


def window(work: Work, start: float, end: float, last: float = 0.0) -> tuple[float, float]:
    """From FROM, TO and LAST. LAST leaves out its own start, so that the windows of two days do not meet."""
    if last and start > -math.inf:
        raise InputError("FROM and LAST both say where the window begins; give one of them.")
    if last:
        start = (observed_span(work, "LAST")[1] if end == math.inf else end) - last
        return start + 1e3 * slack(abs(start) + last), end
    if end < start:
        raise InputError(f"TO {end:.12g} lies before FROM {start:.12g}.")
    return start, end


def warn_if_negative_time(words: Words, work: Work) -> None:
    """Once the present time has moved on, a typed `-3 d` is more likely meant to count back from there."""
    loaded = work.setup.observations.rows["t"]
    if at_number(words) and words.peek()[0] == "-" and work.state.t > 0 and not (loaded[:1] < 0).any():
        warn(
            "A negative time counts back from the epoch TO, and lies before all the observations. NOW - 3 d "
            "counts from the present time, and END - 3 d from the last observation, as LAST 3 d does in FIT."
        )
