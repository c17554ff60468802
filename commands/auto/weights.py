"""Sigmas from the residuals, where neither the files nor the operator give them."""

import math
from collections.abc import Iterator

import numpy as np

from odpac.commands.auto.job import Job
from odpac.commands.auto.regime import is_by_laser, types_of
from odpac.commands.sizes import sized
from odpac.engine.batch.fit import POOR_RMS
from odpac.engine.core.arrays import Array
from odpac.engine.problem.measurement_model import SIGMA, assumed_sigma
from odpac.engine.run.residuals import USED
from odpac.sessions.workspace.work import Work

_FEWEST_SPARE = 8  # observations beyond the unknowns, from which a small residual is believed
_LEAST = 1e-4  # of the type's typical sigma; below it lie rounding and the integrator's error
_ALIKE = (1.2, 2.0, 2.0)  # turn by turn: a sigma that is off by a lesser factor is not worth another fit
_TIGHT = 0.1  # of the residuals, while the model is still far from them
_LASER_KM = 5e-5


def figure(value: float, unit: str, digits: int = 2) -> str:
    """Rounded, in a unit that suits it, and as a command takes it."""
    return sized(float(f"{value:.{digits}g}"), unit, 9).replace("\u00b5", "u")


def groups_of(work: Work) -> dict[str, tuple[str, ...]]:
    """The observed types, with those together that share a SIGMA, as X, Y and Z do."""
    observed, model = types_of(work), work.model
    word = {kind: name for name, kinds in model.groups.items() for kind in kinds}
    found: dict[str, tuple[str, ...]] = {}
    for kind in filter(observed.__contains__, model.types):
        found[word.get(kind, kind)] = (*found.get(word.get(kind, kind), ()), kind)
    return found


def rows_of(work: Work, kinds: tuple[str, ...]) -> Array:
    """Which rows of the fit are of some types."""
    assert work.fit
    return work.fit.observations.each([each.type in kinds for each in work.fit.observations.channels], bool)


def rms_by_type(work: Work) -> Iterator[tuple[str, float, str]]:
    """Of the observations that the fit used, each with its unit."""
    assert work.fit
    rows = work.fit.residuals.rows
    for name, kinds in groups_of(work).items():
        kind, used = (
            work.model.types[kinds[0]],
            rows["after"][rows_of(work, kinds) & (rows["status"] == USED)],
        )
        if len(used):
            yield name, math.sqrt(np.mean(used**2)) / kind.scale, kind.unit


def typical_sigma(work: Work, kind: str) -> float:
    return _LASER_KM if kind == "RANGE" and is_by_laser(work) else work.model.types[kind].sigma


def _ours(job: Job) -> dict[str, tuple[str, ...]]:
    """The types whose SIGMA is for AUTO to choose."""
    table = job.work.setup.observations
    bare = {table.channels[n].type for n in np.unique(table.rows["channel"][table.rows["sigma"] == 0])}
    bare |= {kind for span in job.work.setup.schedule for kind in span.types}
    return {
        name: kinds
        for name, kinds in groups_of(job.work).items()
        if kinds[0] in bare and SIGMA.key("EST", kinds[0]) not in job.given
    }


def with_typical_sigmas(job: Job, factor: float = 1.0) -> Job:
    types = job.work.model.types
    return job.tried(
        *(
            f"ENT SIGMA({name}) {figure(factor * typical_sigma(job.work, kinds[0]), types[kinds[0]].unit)}"
            for name, kinds in _ours(job).items()
        )
    )


def reweighed(job: Job) -> Job:
    """Fitted with sigmas that match its residuals. Several types pull on each other, so it may take turns."""
    for alike in _ALIKE:
        if not (commands := list(_new_sigmas(job, alike))):
            break
        step = job.tried(*commands).kept(job, "")
        job = step.fitted()
    return job


def loosened(job: Job) -> Job:
    """Far above its sigmas, FIT would search for a better first guess, which is slow and of no use here.
    They stay well below the residuals, so that GATE can still close."""
    assert job.work.fit
    return job if job.work.fit.iterations[-1].rms < POOR_RMS / 2 else tightened(job)


def tightened(job: Job) -> Job:
    """With sigmas for a fit that is expected to do much better than the last."""
    return job.tried(*_new_sigmas(job, _ALIKE[0], _TIGHT)).kept(job, "")


def _new_sigmas(job: Job, alike: float, share: float = 1.0) -> Iterator[str]:
    work = job.work
    assert work.fit
    rows = work.fit.residuals.rows
    usable = (
        (rows["status"] == USED) & (work.fit.observations.rows["sigma"] == 0) & ~np.isnan(rows["whitened"])
    )
    for name, kinds in _ours(job).items():
        own, kind = rows[usable & rows_of(work, kinds)], work.model.types[kinds[0]]
        if not len(own):
            continue
        old = assumed_sigma(work.model, kind.name)
        is_sure = np.sum((own["noise"] / own["sigma"]) ** 2) >= _FEWEST_SPARE
        least = typical_sigma(work, kind.name) * (_LEAST if is_sure and share == 1 else 1.0)
        new = max(share * old * math.sqrt(np.mean(own["whitened"] ** 2)), least)
        if not 1 / alike < new / old < alike:
            yield f"ENT SIGMA({name}) {figure(new, kind.unit)}"
