"""DISTANCE, and the report of a comparison of two orbits."""

from typing import Any

import numpy as np

from odpac.commands.results import Block, Cell, Table, Text, quantity
from odpac.commands.sizes import unit_for
from odpac.commands.variables.base import Reference, Value, variable
from odpac.commands.variables.measures import TOPIC
from odpac.engine.astro.ric import RIC_LABELS
from odpac.engine.core import timescales
from odpac.engine.core.errors import InputError
from odpac.sessions.charts.runs import PRESENT
from odpac.sessions.workspace.comparison import Comparison, rms
from odpac.sessions.workspace.work import Work

TWO_FITS = "DO leo-pass\nFIT NOPRIOR\nKEEP whole\nEXCLUDE AZ\nFIT NOPRIOR\nCOMPARE whole\n"
_AXES = ("radial", "in_track", "cross_track")
_AGREE = 3.0  # sigmas


def need_comparison(work: Work) -> Comparison:
    if work.comparison is None:
        raise InputError("no two orbits have been compared yet. COMPARE a b does that.")
    return work.comparison


@variable(
    "DISTANCE",
    help="The RMS distance between the two orbits of the latest COMPARE. MAX gives the greatest, RIC the "
    "radial, in-track and cross-track RMS, and RATIO the RMS of those parts in their combined sigmas.",
    example=TWO_FITS + "SHOW DISTANCE DISTANCE MAX DISTANCE RATIO",
    topic=TOPIC,
    views=("MAX", "RIC", "RATIO"),
    models=("EARTH",),
)
def read_distance(work: Work, reference: Reference) -> Value:
    found = need_comparison(work)
    figures, note = figures_of(found), " less ".join(found.names)
    if reference.view == "RIC":
        return Value(np.array([figures[axis]["rms"] for axis in _AXES]), "km", RIC_LABELS, note)
    if reference.view != "RATIO":
        return Value(figures["max" if reference.view else "rms"], "km", note=note)
    if figures["ratio"] is None:
        raise InputError(f"neither {' nor '.join(found.names)} has a covariance, so there is no ratio.")
    return Value(figures["ratio"], note=note)


def figures_of(found: Comparison) -> dict[str, Any]:
    """In km; a sigma is an RMS over the times too."""
    distances, sigmas, ratios = found.distances, found.combined, found.ratios
    figures = {
        "orbits": list(found.names),
        "epoch": str(timescales.to_iso(found.epoch)),
        "from": float(found.t[0]),
        "to": float(found.t[-1]),
        "count": len(found.t),
        "rms": rms(distances),
        "max": float(distances.max()),
        "max_time": float(found.t[distances.argmax()]),
        "sigma": rms(np.linalg.norm(sigmas, axis=1)),
        "ratio": rms(ratios),
    }
    for axis, values, sigma, ratio in zip(_AXES, found.differences.T, sigmas.T, ratios.T, strict=True):
        sizes = {"mean": float(values.mean()), "rms": rms(values), "max": float(np.abs(values).max())}
        figures[axis] = sizes | {"sigma": rms(sigma), "ratio": rms(ratio)}
    return figures


def distance_blocks(found: Comparison, figures: dict[str, Any]) -> list[Block]:
    unit, scale = unit_for([figures["rms"]], "km")
    rows: list[list[Cell]] = [
        [
            name,
            *(each.get(key) and scale * each[key] for key in ("mean", "rms", "max", "sigma")),
            each["ratio"],
        ]
        for name, each in [
            *((axis.replace("_", "-"), figures[axis]) for axis in _AXES),
            ("distance", figures),
        ]
    ]
    first, last = timescales.to_iso(timescales.after(found.epoch, found.t[[0, -1]]), digits=0)
    header = ["", *(f"{name} [{unit}]" for name in ("mean", "RMS", "greatest", "sigma")), "RMS in sigmas"]
    table = Table(header, rows, f"{' less '.join(found.names)}, from {first} to {last} UTC", digits=4)
    sizes = (quantity(scale * figures[key], unit, 4) for key in ("rms", "max"))
    apart, ratio = "They are {} apart in RMS, and {} at most".format(*sizes), figures["ratio"]
    if ratio is None:
        return [table, Text(f"{apart}. Neither has a covariance.")]
    sure, other = found.names[:: 1 if found.has_sigmas[0] else -1]
    is_both = found.has_sigmas.all()
    whose = "combined sigmas" if is_both else f"sigmas of {'EST' if sure == PRESENT else sure}"
    fault = (
        "Those are too small; CHECK looks for the cause."
        if is_both
        else f"Those are too small, unless {other} is off."
    )
    advice = "" if ratio < _AGREE else f" {fault}"
    verdict = f"{apart}. Axis by axis, the differences are {ratio:.2g} times the {whose} in RMS.{advice}"
    return [table, Text(verdict, "warning" if advice else "plain")]
