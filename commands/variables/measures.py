"""Read-only figures of how the run is doing."""

import contextlib
from functools import partial

import numpy as np

from odpac.commands.quantities import date_of
from odpac.commands.sizes import sized
from odpac.commands.variables.base import DECLARED, Reference, Value, Variable, variable
from odpac.commands.variables.channels import qualifiers_of
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.estimators.registry import FILTER, FILTERS
from odpac.engine.numerics.covariance import squared_distances
from odpac.engine.run.residuals import USED
from odpac.sessions.workspace.work import Work

TOPIC = "Read only"


def _rows(work: Work, part: str) -> tuple[list[int], str]:
    layout = work.model.layout
    rows = list(getattr(layout, part))
    if not rows:
        raise InputError(f"this model's state has no {part}.")
    return rows, layout.units[rows[0]]


def _error(part: str, work: Work, reference: Reference | None = None) -> Value:
    rows, unit = _rows(work, part)
    return Value(
        float(np.linalg.norm(work.need_estimate().x[rows] - work.need_truth()[rows])), unit, is_size=True
    )


def _covariance(work: Work) -> Array:
    if work.is_covariance_stale:
        raise InputError("an observer has no covariance, so P says nothing of this estimate.")
    return work.need_covariance()


def _sigma(part: str, work: Work, reference: Reference | None = None) -> Value:
    rows, unit = _rows(work, part)
    return Value(float(np.sqrt(max(_covariance(work)[rows, rows].sum(), 0.0))), unit, is_size=True)


for _name, _read, _help in (
    ("DR", partial(_error, "position"), "The size of the position error, EST - TST."),
    ("DV", partial(_error, "velocity"), "The size of the velocity error, EST - TST."),
    ("SIGR", partial(_sigma, "position"), "The root of the trace of the position block of P."),
    ("SIGV", partial(_sigma, "velocity"), "The root of the trace of the velocity block of P."),
):
    DECLARED[_name] = Variable(_name, _read, _help, f"DO geo-ideal\nSHOW {_name}", TOPIC)


def headline(work: Work) -> dict[str, Value]:
    """DR and SIGR, as far as they exist. An observer leaves P as it was entered, so it has no SIGR."""
    figures = {}
    with contextlib.suppress(InputError):
        figures["DR"] = _error("position", work)
    if FILTERS[work.setup.settings[FILTER]].has_covariance:
        with contextlib.suppress(InputError):
            figures["SIGR"] = _sigma("position", work)
    return figures


def headline_texts(work: Work, digits: int) -> list[str]:
    """Such as `DR 7.62 m`."""
    return [f"{name} {sized(value.data, value.units, digits)}" for name, value in headline(work).items()]


@variable("T", help="The present time, after the epoch.", example="SHOW T", topic=TOPIC)
def read_time(work: Work, reference: Reference) -> Value:
    date = date_of(work.model, work.state.t)
    return Value(work.state.t, work.model.units.time, note=f"{date} UTC" if date else "")


@variable("NOBS", help="How many scalar observations were used.", example="SHOW NOBS", topic=TOPIC)
def read_used(work: Work, reference: Reference) -> Value:
    return Value(work.counts()[0])


@variable("NREJ", help="How many scalar observations GATE rejected.", example="SHOW NREJ", topic=TOPIC)
def read_rejected(work: Work, reference: Reference) -> Value:
    return Value(work.counts()[1])


def _used(rows: Array, what: str = "") -> Array:
    if not len(rows):
        raise InputError(f"no {what}observation has been used yet. RUN or FIT first.")
    return rows


@variable(
    "RMS",
    help="The root mean square of the post-fit residuals of the observations that were used.",
    example="DO cts-real\nSHOW RMS(RANGE) RMS(RANGE,OTT)",
    topic=TOPIC,
    arguments="type[,site]",
)
def read_rms(work: Work, reference: Reference) -> Value:
    wanted, residuals = qualifiers_of(work, reference), work.residuals()
    kind = work.model.types[wanted[0][0]]
    rows = np.concatenate([residuals.of(*qualifiers, status=USED) for qualifiers in wanted])
    after = _used(rows, " ".join(reference.arguments) + " ")["after"]
    return Value(float(np.sqrt(np.mean(after**2))) / kind.scale, kind.unit, is_size=True)


@variable(
    "NIS",
    help="The mean normalised innovation squared per scalar observation used; 1 for a healthy filter.",
    example="DO geo-ideal\nSHOW NIS",
    topic=TOPIC,
)
def read_nis(work: Work, reference: Reference) -> Value:
    whitened = _used(work.residuals().of(status=USED))["whitened"]
    if np.isnan(whitened).all():
        raise InputError("this estimator has no covariance, and so no NIS.")
    return Value(float(np.nanmean(whitened**2)))


@variable(
    "NEES",
    help="The normalised error squared of the state now; on average, the number of its elements.",
    example="DO geo-ideal\nSHOW NEES",
    topic=TOPIC,
)
def read_nees(work: Work, reference: Reference) -> Value:
    size = len(work.model.layout)
    error, P = work.need_estimate().x[:size] - work.need_truth(), _covariance(work)[:size, :size]
    nees = float(squared_distances(error[None].copy(), P[None].copy())[0])
    if np.isnan(nees):
        raise NumericalError("NEES needs a positive definite P, and this one is singular.")
    return Value(nees)
