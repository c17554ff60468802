"""The first orbit: the operator's own, one from a file, or one from the observations alone."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.commands.auto.cases import Case
from odpac.commands.auto.contents import File, Kind
from odpac.commands.auto.job import Diary, Job, named
from odpac.commands.auto.loading import origin_of, with_observations
from odpac.commands.auto.regime import has_positions, times_of, types_of
from odpac.commands.auto.weights import with_typical_sigmas
from odpac.commands.words import as_name
from odpac.engine.batch.arc import Arc
from odpac.engine.batch.fit import POOR_RMS
from odpac.engine.core.errors import InputError, NumericalError, listed
from odpac.engine.core.monitor import Monitor, watched_by
from odpac.engine.core.timescales import NANO
from odpac.engine.scenario.observations import in_use
from odpac.sessions.loading.common import present
from odpac.sessions.operations.fit import observations_between
from odpac.sessions.workspace.work import Work

_ROUGH_FORCES = {"GRAVITY": "8 8", "SUN": "ON", "MOON": "ON"}
_MOST_GUESSES = 3
_JUDGED_ROWS = 30
_FIRST_FIXES_S, _FEWEST_FIXES = 6 * 3600, 30  # positions over a longer time need drag


class Guess(NamedTuple):
    """One satellite's orbit, in one file or in several that join."""

    files: tuple[File, ...]
    satellite: str = ""  # if they hold several

    @property
    def words(self) -> str:
        return named(file.path for file in self.files) + f" SAT {as_name(self.satellite)}" * bool(
            self.satellite
        )

    @property
    def step(self) -> float:
        """The mean time in s between its states; 0 for elements or a single state."""
        file = self.files[0]
        return (file.span[1] - file.span[0]) / NANO / file.epochs if file.span and file.epochs else 0.0

    @property
    def title(self) -> str:
        return f"{self.satellite} in " * bool(self.satellite) + origin_of(self.files)


def guesses_of(job: Job, case: Case) -> list[Guess]:
    """The likeliest first. `job` has the observations."""
    groups: dict[tuple[Kind, str], list[File]] = {}
    for file in case.orbits:
        for name in (case.name,) if file.knows(case.name) else file.satellites or ("",):
            groups.setdefault((file.kind, name), []).append(file)
    catalogue = [file for file in case.orbits if file.kind == Kind.ELEMENTS and not file.knows(case.name)]
    if len({name for file in catalogue for name in file.satellites}) > 1:
        groups = {key: own for key, own in groups.items() if own[0] not in catalogue}
        if case.name == "" or (Kind.ELEMENTS, case.name) not in groups:
            groups |= _identified(job, catalogue)
    found = [
        Guess(tuple(own), name if any(len(file.satellites) > 1 for file in own) else "")
        for (_, name), own in sorted(groups.items(), key=lambda each: each[0])
    ]
    strangers = [guess for guess in found if not guess.files[0].knows(case.name)]
    if len({guess.files[0].kind for guess in strangers}) < len(strangers):
        strangers.sort(key=lambda guess: _misfit(job, guess))
    return [*(guess for guess in found if guess not in strangers), *strangers][:_MOST_GUESSES]


def _identified(job: Job, catalogue: Sequence[File]) -> dict[tuple[Kind, str], list[File]]:
    try:
        result = job.asked(f"IDENTIFY {named(file.path for file in catalogue)}")
    except (InputError, NumericalError) as error:
        job.diary.tell(f"Left out {origin_of(catalogue)}: {error}")
        return {}
    best, *others = result["candidates"]
    name = str(best["number"] or best["name"])
    rival = f"; the next leaves {others[0]['rms']:.3g}" if others else ""
    job.diary.tell(
        f"IDENTIFY: of {result['searched']:,} element sets, {name} fits best, to {best['rms']:.3g} "
        f"{result['unit']}{rival}{'' if result['stands_out'] else ', so it does not stand out'}."
    )
    return {(Kind.ELEMENTS, name): [file for file in catalogue if file.knows(name)]}


def _misfit(job: Job, guess: Guess) -> float:
    """The median residual of the first few observations, in sigmas."""
    try:
        work = job.tried(f"LOAD STATE {guess.words}").work
        with watched_by(Monitor(job.origin.monitor.stop)):
            rows = in_use(observations_between(work, -math.inf, math.inf)[:_JUDGED_ROWS])
            residuals = Arc(work.model, rows, work.state.t).linearise(work.need_estimate().x).residuals
    except (InputError, NumericalError):
        return math.inf
    return float(np.median(np.abs(residuals)))


def starts(prepared: Job, loaded: Job, case: Case, guesses: Sequence[Guess]) -> Iterator[Job | Exception]:
    """Jobs with observations and an orbit, in the order in which they are worth trying; or why not."""
    if loaded.work.state.estimate:
        yield loaded
    if case.data and case.data[0].kind > Kind.FIXES:
        guesses = [Guess(case.data, case.name * any(len(file.satellites) > 1 for file in case.data))]
    for guess in [*guesses[:1], None, *guesses[1:]]:
        try:
            yield _from_file(prepared, loaded, case, guess) if guess else _from_observations(loaded)
        except (InputError, NumericalError) as error:
            yield error


def _from_file(prepared: Job, loaded: Job, case: Case, guess: Guess) -> Job:
    """Ranges are loaded after it, since it tells the round trip from half of it."""
    comes_first = "RANGE" in types_of(loaded.work) and bool(case.data)
    job = replace(prepared if comes_first else loaded, diary=Diary())
    now, spans = present(job.work) or 0, [file.span for file in guess.files if file.span]
    if guess.files[0].kind != Kind.ELEMENTS and not any(first <= now <= last for first, last in spans):
        job = _with_rough_forces(job, "Rough forces carry the first guess to the epoch.")
        job = replace(job, carrying=f"LOAD STATE {guess.words}")
    job = job.then(f"The first guess: {guess.title}.", f"LOAD STATE {guess.words}")
    return with_observations(job, case) if comes_first else job


def _with_rough_forces(job: Job, why: str) -> Job:
    return job.then(
        why, *(f"ENT {name} {words}" for name, words in _ROUGH_FORCES.items() if not job.is_given(name))
    )


def _from_observations(loaded: Job) -> Job:
    job = _with_rough_forces(replace(loaded, diary=Diary()), "Rough forces serve the initial orbit.")
    times, window = times_of(job.work), ""
    if has_positions(job.work) and len(times) > _FEWEST_FIXES:
        end = max(times[0] + _FIRST_FIXES_S, times[_FEWEST_FIXES])
        window = f" TO {math.ceil(end / 3600)} h" if end < times[-1] and job.work.state.t < end else ""
    found = _initial_orbit(job, window)
    if isinstance(found, NumericalError) or found.result["weak"] or found.result["rms"] > POOR_RMS:
        found = max([found, *_as_round_trips(job)], key=_quality)
    if isinstance(found, NumericalError):
        raise found
    return _with_rivals(found)


def _initial_orbit(job: Job, window: str = "") -> Job | NumericalError:
    try:
        found = with_typical_sigmas(job).tried(f"IOD{window}")
    except NumericalError as error:
        return error
    except InputError:
        raise InputError(
            f"{listed(sorted(types_of(job.work)))} alone, or so few observations, give no initial orbit. "
            "Add a first guess: a TLE, an OPM or an ephemeris, or a script (.odp) with ENT TO and ENT EST."
        ) from None
    return found.kept(job, f"The initial orbit comes from {found.result['method']}.")


def _quality(found: Job | NumericalError) -> tuple[int, float]:
    """Of an initial orbit; more is better."""
    return (0, 0.0) if isinstance(found, NumericalError) else (found.result["used"], -found.result["rms"])


def _as_round_trips(job: Job) -> Iterator[Job | NumericalError]:
    """With no first guess to compare them with, ranges were taken to be half the round trip."""
    loads = [(step, each) for step in job.steps for each in step.commands if each.startswith("LOAD OBS")]
    if len(loads) == 1 and "RANGE" in types_of(job.work) and not loads[0][0].is_given:
        with suppress(InputError):
            why = "The ranges fit the angles only as round trips."
            again = replace(job, diary=Diary(lines=[step.why for step in job.steps if step.why]))
            yield _initial_orbit(again.then(why, "OBS CLEAR LOADED", f"{loads[0][1]} ROUNDTRIP"))


def _with_rivals(job: Job) -> Job:
    """If IOD has seen all the observations, no fit can choose between orbits that it could not."""
    rivals = job.result["rivals"]
    if not rivals or job.result["to"] < times_of(job.work)[-1]:
        return job
    named_ones = "; ".join(f"a {r['a']:.6g} km, e {r['e']:.4f}, i {r['i']:.2f} deg" for r in rivals[:3])
    return replace(job, doubts=(f"Other orbits fit as well: {named_ones}. Another track would decide.",))


def covered_until(work: Work) -> float:
    """The end of the arc that IOD has fitted, if the orbit came from there."""
    return work.fit.window[1] if work.fit and work.fit.verb == "IOD" else math.inf
