"""PARAMETERS, INTERVALS, BURNS and BURN(n)."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from odpac.commands.results import Block, Cell, Table, Text
from odpac.commands.sizes import converted, unit_for
from odpac.commands.variables.base import Reference, Value, variable
from odpac.commands.variables.constellation import ambiguity_blocks, receiver_blocks
from odpac.commands.variables.measures import TOPIC
from odpac.engine.astro.ric import RIC_LABELS
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, unknown
from odpac.engine.numerics.covariance import sigmas_of
from odpac.engine.scenario.parameters import BURNDELAY
from odpac.sessions.operations.intervals import IntervalValues, interval_values
from odpac.sessions.operations.navigation import is_ambiguity, is_nuisance
from odpac.sessions.operations.solve import parameter_values
from odpac.sessions.workspace.work import Work

_IN_UNITS = ("value", "sigma", "prior", "prior_sigma", "walk")
_LISTED = 200  # intervals, unless one parameter is named
_EXAMPLE_BURN = "BURN 2 h 0 0.1 0 m/s RIC SIGMA 5 mm/s\n"


def _parts(label: str) -> list[str]:
    """Of BIAS(RANGE,OTT) or BIAS,RANGE,OTT alike. A site's own brackets and quotes make no difference."""
    return re.split(r"[(,]", re.sub(r'[)"]', "", label))


def _sigmas(work: Work) -> Array:
    P = work.covariance if work.state.estimate else None
    return (
        np.array([p.sigma_at(work.state.t) for p in work.setup.parameters])
        if P is None
        else sigmas_of(P)[len(work.model.layout) :]
    )


def parameter_records(work: Work) -> list[dict[str, Any]]:
    """`shrunk` is the prior sigma over the present one."""
    now = zip(work.setup.parameters, parameter_values(work).tolist(), _sigmas(work).tolist(), strict=True)
    return [
        {
            "row": row,
            "name": p.label,
            "role": "considered" if p.consider else "solved",
            "value": value / p.scale,
            "sigma": sigma / p.scale,
            "prior": p.mean / p.scale,
            "prior_sigma": p.sigma / p.scale,
            "shrunk": p.sigma / sigma if sigma else None,
            "unit": p.unit,
            "tau": p.tau or None,
            "process": p.process,
            "walk": p.walk / p.scale or None,
            "every": p.every or None,
            "from": p.start if math.isfinite(p.start) else None,
            "to": p.end if math.isfinite(p.end) else None,
        }
        for row, (p, value, sigma) in enumerate(now, len(work.model.layout) + 1)
    ]


def parameter_table(records: list[dict[str, Any]], brief: bool = False) -> Table:
    """The columns that have something to say; with `brief`, none about the prior."""
    keys = ["row", "name", "value", "sigma", "unit"] + ["prior", "prior_sigma", "shrunk"] * (not brief)
    keys += ["role"] * any(record["role"] != "solved" for record in records)
    keys += [
        key for key in ("every", "tau", "walk", "from", "to") if any(r[key] is not None for r in records)
    ]
    records = [
        converted(r, _IN_UNITS, *unit_for([r["sigma"] or r["value"]], r["unit"], r["name"])) for r in records
    ]
    rounded = {"sigma", "prior_sigma", "shrunk", "walk"}
    rows = [
        [float(f"{r[key]:.3g}") if key in rounded and r[key] else r[key] for key in keys] for r in records
    ]
    return Table([key.replace("_", " ") for key in keys], rows, "" if brief else "Parameters")


@variable(
    "PARAMETERS",
    help="The solved and considered parameters: the row of each in EST and P, its value and sigma, and how "
    "many times that sigma has shrunk from the prior. Near 1, the data have said nothing of it. The "
    "ambiguities of PHASE are listed only with ALL.",
    views=("ALL",),
    example="SOLVE ACCEL\nSHOW PARAMETERS",
    topic=TOPIC,
)
def read_parameters(work: Work, reference: Reference) -> Value:
    records = parameter_records(work)
    none = Text("No parameter is solved or considered. SOLVE adds one.")
    shown = [r for r, p in zip(records, work.setup.parameters, strict=True) if not is_ambiguity(p)]
    if shown and not reference.view:
        return Value(records, blocks=[parameter_table(shown), *ambiguity_blocks(work)])
    return Value(records, blocks=[parameter_table(records) if records else none])


def interval_records(found: Sequence[IntervalValues]) -> list[dict[str, Any]]:
    return [
        {
            "name": p.label,
            "from": start,
            "to": end,
            "value": value / p.scale,
            "sigma": None if math.isnan(sigma) else sigma / p.scale,
            "unit": p.unit,
        }
        for p, *columns in found
        for start, end, value, sigma in zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    ]


def interval_blocks(records: list[dict[str, Any]], source: str, most: int) -> list[Block]:
    records = [r for r in records if r["sigma"] != 0] or records  # less the elements that are held
    rows: list[list[Cell]] = [
        [
            r["name"],
            f"{r['from']:.12g}",
            f"{r['to']:.12g}",
            r["value"],
            r["sigma"] and f"{r['sigma']:.3g}",
            r["unit"],
        ]
        for r in _by_name(records[:most])
    ]
    table = Table(
        ["name", "from", "to", "value", "sigma", "unit"], rows, f"Values by interval, from the {source}"
    )
    more = f"{len(records) - most:,} more are left out; SHOW INTERVALS(name) lists those of one parameter."
    return [table, Text(more, "hint")] if len(records) > most else [table]


def _by_name(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The intervals of one parameter share a unit."""
    sizes: dict[str, list[float | None]] = {}
    for record in records:
        sizes.setdefault(record["name"], []).extend([record["value"], record["sigma"]])
    units = {
        name: unit_for(sizes[name], unit, name)
        for name, unit in {r["name"]: r["unit"] for r in records}.items()
    }
    return [converted(record, ["value", "sigma"], *units[record["name"]]) for record in records]


def brief_interval_blocks(found: Sequence[IntervalValues], source: str, most: int) -> list[Block]:
    """With a receiver's clock and its ambiguities summed up. The many others of such a job are too."""
    summed = receiver_blocks(found)
    others = [each for each in found if not (summed and is_nuisance(each.parameter))]
    records = interval_records(others)
    if not summed or 0 < len(records) <= most:
        return [*interval_blocks(records, source, most), *summed]
    rows: list[list[Cell]] = []
    for p, _, _, values, _ in (each for each in others if len(each.values)):
        figures = [float(f(values / p.scale)) for f in (np.mean, np.std)]
        unit, factor = unit_for(figures, p.unit, p.label)
        rows.append([p.label, len(values), *(each * factor for each in figures), unit])
    table = Table(
        ["name", "intervals", "mean", "scatter", "unit"], rows, f"By interval, from the {source}", 3
    )
    hint = Text("SHOW INTERVALS(name) lists the values, as of CLOCK or BIAS.", "hint")
    return [*[table] * bool(rows), *summed, hint]


@variable(
    "INTERVALS",
    help="The value of each parameter in each of its intervals or passes: from the latest FIT, or else from "
    "SMOOTH, or else as the filter left it. With a name, as in INTERVALS(BIAS,RANGE,site), "
    "it is the list of that one's values, or with SIGMA of their sigmas.",
    example="DO leo-pass\nREWIND\nSOLVE BIAS(RANGE) SIGMA 20 m EVERY 2 min\nRUN END\nSHOW INTERVALS",
    topic=TOPIC,
    arguments="[name[,more]]",
    views=("SIGMA",),
)
def read_intervals(work: Work, reference: Reference) -> Value:
    source, found = interval_values(work)
    if not found:
        raise InputError("no parameter has intervals. SOLVE name EVERY dt, or EVERY PASS, gives it some.")
    wanted = _parts(",".join(reference.arguments)) if reference.arguments else []
    chosen = [each for each in found if _parts(each.parameter.label)[: len(wanted)] == wanted]
    if not chosen:
        names = [each.parameter.label.replace("(", ",").removesuffix(")") for each in found]
        raise unknown("parameter with intervals", ",".join(wanted), names)
    records = interval_records(chosen)
    if not records:
        raise InputError("no interval has been estimated yet; RUN or FIT first.")
    blocks = (
        interval_blocks(records, source, len(records))
        if wanted
        else brief_interval_blocks(chosen, source, _LISTED)
    )
    if not (wanted or reference.view):
        return Value(records, blocks=blocks)
    values = np.array([record["sigma" if reference.view else "value"] for record in records], float)
    return Value(values, np.array([record["unit"] for record in records]), blocks=blocks)


def burn_number(work: Work, inside: Sequence[str]) -> int:
    """The n of BURN(n)."""
    count = len(work.setup.burns)
    if not count:
        raise InputError("there is no burn yet. BURN t dv dv dv adds one.")
    if len(inside) != 1 or inside[0] not in map(str, range(1, count + 1)):
        valid = "BURN(1)" + f" to BURN({count})" * (count > 1)
        raise InputError(f"that is not the number of a burn. Valid: {valid}; SHOW BURNS lists them.")
    return int(inside[0])


def _burn_record(work: Work, number: int) -> dict[str, Any]:
    burn, values, sigmas = work.setup.burns[number - 1], parameter_values(work), _sigmas(work)
    dv, sigma, solved = np.array(burn.dv), np.array(burn.sigma), False
    delay = delay_sigma = 0.0
    for i, p in enumerate(work.setup.parameters):
        if p.burn_number == number and p.kind == BURNDELAY:
            delay, delay_sigma = float(values[i]), float(sigmas[i])
        elif p.burn_number == number:
            dv[p.element - 1], sigma[p.element - 1], solved = values[i], sigmas[i], not p.consider
    place = {"burn": number, "t": burn.t + delay, "axes": "RIC" if burn.ric else "GCRF"}
    place |= {"duration": burn.duration, "delay": delay, "delay_sigma": delay_sigma}
    return place | {"dv": dv, "sigma": sigma, "sides": list(burn.sides), "solved": solved}


@variable(
    "BURN",
    help="The dv of a burn on its own axes: as estimated if it is solved, else as entered.",
    example=_EXAMPLE_BURN + "SHOW BURN(1) BURN(1) SIGMA",
    topic=TOPIC,
    arguments="n",
    views=("SIGMA",),
    models=("EARTH",),
)
def read_burn(work: Work, reference: Reference) -> Value:
    record = _burn_record(work, burn_number(work, reference.arguments))
    labels = RIC_LABELS if record["axes"] == "RIC" else ("X", "Y", "Z")
    note = "estimated" if record["solved"] else ""
    return Value(record["sigma" if reference.view else "dv"], "km/s", labels, note)


@variable(
    "BURNDELAY",
    help="How much later than entered a burn is estimated to begin, once it is solved for.",
    example=_EXAMPLE_BURN + "SOLVE BURNDELAY(1) SIGMA 30 s\nSHOW BURNDELAY(1) BURNDELAY(1) SIGMA",
    topic=TOPIC,
    arguments="n",
    views=("SIGMA",),
    models=("EARTH",),
)
def read_burn_delay(work: Work, reference: Reference) -> Value:
    record = _burn_record(work, burn_number(work, reference.arguments))
    return Value(record["delay_sigma" if reference.view else "delay"], "s")


@variable("BURNS", help="Every burn.", example=_EXAMPLE_BURN + "SHOW BURNS", topic=TOPIC, models=("EARTH",))
def read_burns(work: Work, reference: Reference) -> Value:
    records = [_burn_record(work, number) for number in range(1, len(work.setup.burns) + 1)]
    rows = [
        [
            *(r["burn"], _burn_time(r), r["axes"], *(1000 * r["dv"]).tolist()),
            " ".join(f"{1000 * sigma:.2g}" for sigma in r["sigma"]),
            " ".join(r["sides"]) + ", solved" * r["solved"],
        ]
        for r in records
    ]
    header = ["burn", "t", "axes", "dv 1", "dv 2", "dv 3", "sigmas", "for"]
    block: Block = Table(header, rows, "Burns (s and m/s)", 5) if rows else Text("Burns: none.")
    return Value(records, blocks=[block])


def _burn_time(record: dict[str, Any]) -> str:
    start, end = record["t"], record["t"] + record["duration"]
    digits = 8 if record["delay"] else 12
    return f"{start:.{digits}g}" + f" to {end:.{digits}g}" * (end > start)
