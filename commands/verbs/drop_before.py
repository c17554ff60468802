"""DROP BEFORE, which `keep` hands on when the words after DROP name no kept runs."""

from odpac.commands.quantities import when
from odpac.commands.registry import Call
from odpac.commands.results import Result, Text, counted
from odpac.commands.times import warn_if_negative_time
from odpac.engine.core.errors import InputError
from odpac.sessions.operations.drop import Dropped, without_older
from odpac.sessions.workspace.work import Work

ADVICE = "DROP BEFORE t removes older data; DROP BEFORE END - 3 d keeps the last three days."
_NOUNS = ("observation", "exclusion", "recorded time", "interval value", "burn", "solved parameter")


def drop_before(call: Call) -> Result:
    call.words.accept("OBS")
    if not call.words.accept("BEFORE"):
        raise InputError(f"expected BEFORE, but found {call.words.found()}. {ADVICE}")
    warn_if_negative_time(call.words, call.work)
    before, t = call.work, call.time("the time after BEFORE")
    call.words.end()
    work, dropped = without_older(before, t)
    call.work, left = work, len(work.setup.observations)
    what = ", ".join(counted(count, noun) for count, noun in zip(dropped, _NOUNS, strict=True) if count)
    text = f"Dropped {what or 'nothing'} before {when(work.model, t)}; {left:,} loaded observations are left."
    remarks = [Text(remark, "hint") for remark in _remarks(before, work, dropped)]
    return Result({"before": t, **dropped._asdict(), "left": left}, [Text(text), *remarks])


def _remarks(before: Work, work: Work, dropped: Dropped) -> list[str]:
    remarks = []
    if dropped.burns and work.setup.burns:
        remarks.append("The later burns have moved up; SHOW BURNS gives their numbers.")
    if before.fit and not work.fit:
        remarks.append("The record of the latest fit has gone too. EST and P are as they were.")
    elif before.fit and work.fit and len(work.fit.residuals) < len(before.fit.residuals):
        remarks.append("EST and P keep what the fit learnt from them; its residuals are now the later ones.")
    if before.smoothing and not work.smoothing:
        remarks.append("The smoothed run has gone; SMOOTH makes one of what is left.")
    return remarks
