"""Carries out the commands that were kept, as job.odp has them, and writes the results."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from odpac.commands.auto import outputs, regime
from odpac.commands.auto.cases import Case
from odpac.commands.auto.course import Found
from odpac.commands.auto.job import Job, Step
from odpac.commands.auto.shortening import shortened, tidied
from odpac.commands.auto.summary import TRUSTED
from odpac.commands.auto.unnamed_site import doubts_of_site
from odpac.commands.auto.verdict import doubts_of, figures_of
from odpac.commands.executor import Executor
from odpac.commands.report.sections import judged
from odpac.commands.results import Block, Result, Table, Text
from odpac.commands.script import as_word, escaped
from odpac.commands.words import as_name
from odpac.engine.batch.calibration import sigma_factor
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.monitor import warn
from odpac.sessions.formats.atomic import replacing
from odpac.sessions.formats.element_sets import catalogue_number, designator_of
from odpac.sessions.workspace.work import Work

_SAME_RMS, _SAME_COUNT = 1.05, 0.98  # of the short script's fit, against the one that was found
_FEWEST_STATES = 8  # in a revolution of a reference
_ANOTHER = 0.02  # of the distance from the centre: an orbit so far off is another satellite's
_TLE_KM, _TLE_APOGEE_KM = 10.0, 60_000.0  # the most that a TLE may be off, and the highest that SGP4 serves
# Warnings that later commands answer.
_ANSWERED = (
    "has not been entered",
    "No carrier is given",
    "times SIGMA",
    "No forces",
    "expect errors of",
    "before you RUN",
)


class _Script:
    """The commands of job.odp, as the operator's executor carries them out."""

    def __init__(self, executor: Executor) -> None:
        self.executor, self.steps = executor, list[Step]()
        self.warnings: dict[str, list[str]] = {}  # by command; one that is repeated has its later ones
        self._changes = 0

    def run(self, step: Step, actual: str = "") -> Result:
        """`actual` is carried out in place of the step's one command."""
        result = Result()
        for command in [actual] if actual else step.commands:
            before = self.executor.work
            result = self.executor.execute(escaped(command))
            self._changes += self.executor.work is not before
            if command.startswith(("LOAD", "EXPORT")):
                self.warnings[command] = [w for w in result.warnings if not any(a in w for a in _ANSWERED)]
        self.steps.append(step)
        return result

    def take_back(self) -> None:
        if self._changes:
            self.executor.execute(f"UNDO {self._changes}")
        self.steps, self.warnings, self._changes = [], {}, 0


def finished(found: Found, case: Case, folder: Path | None) -> dict[str, Any]:
    """The operator's work becomes the result. Files are written if there is a `folder`."""
    executor = found.job.origin
    earlier = [entry.command for entry in executor.work.log.entries() if entry.changes]
    script = _Script(executor)
    with _unheard(executor):
        _fit(script, found)
        assert executor.work.fit
        if (factor := sigma_factor(executor.work.fit)) is not None:
            why = f"Fits to parts of the data show the formal sigmas to be {factor:.2g} times too small."
            script.run(
                Step(
                    why if factor > 1.05 else "Fits to parts of the data bear the sigmas out.", ("CALIBRATE",)
                )
            )
            found.job.diary.tell(script.steps[-1].why)
        doubts = [*found.job.doubts, *doubts_of(executor.work, factor, found.findings)]
        doubts += doubts_of_site(found.job, executor.work)
        data = {"trusted": not doubts, "doubts": doubts, **figures_of(executor.work), "sigma_factor": factor}
        with judged(list(_judgement(found, doubts))):
            files = list(_export(script, found.job, case, folder)) if folder else []
        data["reference"] = _compared(script, found)
    if folder:
        steps = [*([Step("As entered before AUTO.", tuple(earlier))] if earlier else []), *script.steps]
        with replacing(executor.destination(str(folder / outputs.JOB))) as file:
            file.write(outputs.job_text(steps, folder))
    for warning in chain(*script.warnings.values()):
        warn(warning)
    commands = [command for step in script.steps for command in step.commands]
    return data | {
        "files": [str(folder / name) for name in [*files, outputs.JOB]] if folder else [],
        "commands": commands,
    }


def _judgement(found: Found, doubts: list[str]) -> Iterator[Block]:
    if doubts:
        yield from (Text(line, "bad") for line in ["The orbit cannot be trusted.", *doubts])
    else:
        yield Text(TRUSTED, "good")
    yield from (Text(f"CHECK also notes: {each.summary}") for each in found.findings if not each.severe)
    yield Table(["decision"], [[line] for line in found.job.diary.lines], "What AUTO decided")


@contextmanager
def _unheard(executor: Executor) -> Iterator[None]:
    """The decisions have been told, and the replies of their commands would bury them."""
    listener, executor.on_result = executor.on_result, lambda result: None
    try:
        yield
    finally:
        executor.on_result = listener


def _fit(script: _Script, found: Found) -> None:
    """By the short way, if that reaches the same fit."""
    with suppress(NumericalError, InputError):
        for step in shortened(found.job.steps):
            script.run(step)
        if found.job.unfitted or _is_as_good(script.executor.work, found.job.work):
            return
    script.take_back()
    for step in shortened(found.job.steps) if found.job.unfitted else tidied(found.job.steps):
        script.run(step)


def _is_as_good(work: Work, aim: Work) -> bool:
    assert work.fit and aim.fit
    ours, theirs = work.fit.iterations[-1], aim.fit.iterations[-1]
    return ours.rms <= _SAME_RMS * theirs.rms and ours.used >= _SAME_COUNT * theirs.used


def _export(script: _Script, job: Job, case: Case, folder: Path) -> Iterator[str]:
    """The names of the files, as each is written."""
    executor = script.executor
    outputs.make_folder(executor.destination(str(folder / outputs.JOB)).parent)
    naming = f" SAT {as_name(case.name)}" * bool(case.name)
    naming += f" ID {designator_of(case.name)}" * bool(designator_of(case.name))

    def write(why: str, what: str, name: str, words: str = "") -> Result:
        step = Step(why, (f"EXPORT {what} {name}{words}",))
        return script.run(step, f"EXPORT {what} {as_word(str(folder / name))}{words}")

    write("The results.", "EPHEMERIS", outputs.EPHEMERIS, naming + _span_words(executor.work))
    write("", "STATE", outputs.STATE, f" AT END{naming}")
    yield from (outputs.EPHEMERIS, outputs.STATE)
    if _suits_a_tle(job, executor.work):
        number = f" NUMBER {catalogue_number(case.name)}" * bool(catalogue_number(case.name))
        with suppress(InputError, NumericalError):
            write("", "STATE", outputs.TLE, f" AT END{naming}{number}")
            yield outputs.TLE
    write("", "REPORT", outputs.REPORT, f" SAT {as_name(case.name)}" * bool(case.name))
    yield outputs.REPORT


def _span_words(work: Work) -> str:
    """EXPORT covers the observations by itself, unless they all lie in the past."""
    assert work.fit
    first, last = work.fit.window
    return f" FROM {first:.15g} TO {last:.15g}" if last <= work.state.t else ""


def _suits_a_tle(job: Job, work: Work) -> bool:
    """SGP4 always follows a low orbit. Any other is tried."""
    perigee, apogee = regime.heights_of(work)
    if regime.is_lunar(work) or perigee < 0 or apogee > _TLE_APOGEE_KM:
        return False
    if regime.is_low(work):
        return True
    with tempfile.TemporaryDirectory(prefix="odpac-") as scratch, suppress(InputError, NumericalError):
        distance = job.asked_of(work, f"EXPORT STATE {as_word(f'{scratch}/{outputs.TLE}')} AT END")[
            "greatest_distance"
        ]
        if distance < _TLE_KM:
            return True
        job.diary.tell(f"No TLE is written, since SGP4 follows this orbit only to {distance:,.0f} km.")
    return False


def _compared(script: _Script, found: Found) -> dict[str, Any] | None:
    """With the best orbit among the files. It is loaded last, so that it has no say in the result."""
    work = script.executor.work
    if work.truth is not None or "TRUTH" in work.setup.loaded:
        with suppress(InputError):
            return _distance("the truth", found.job.asked_of(work, "SHOW DRRMS DRRMS RIC"))
    for guess in found.guesses:
        if guess.step > regime.period_of(work) / _FEWEST_STATES:
            continue  # the distance would be the error of interpolating it
        load = f"LOAD TRUTH {guess.words}"
        try:
            shown = found.job.asked_of(work, load, "SHOW DRRMS DRRMS RIC")
        except (InputError, NumericalError):
            continue
        if shown["DRRMS"] < _ANOTHER * np.linalg.norm(work.need_estimate().x[:3]):
            script.run(Step("The reference is only compared with.", (load, "SHOW DRRMS")))
            return _distance(guess.title, shown)
        found.job.diary.tell(
            f"{guess.title} lies {shown['DRRMS']:,.0f} km off, and may be another satellite's."
        )
    return None


def _distance(name: str, shown: Result) -> dict[str, Any]:
    return {"name": name, "DRRMS": float(shown["DRRMS"]), "RIC": shown["DRRMSRIC"].tolist()}
