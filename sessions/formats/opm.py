"""CCSDS Orbit Parameter Messages (502.0-B): a state, with its covariance, spacecraft and manoeuvres."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.monitor import warn
from odpac.engine.core.timescales import DAY_S, NANO
from odpac.sessions.formats import ccsds
from odpac.sessions.formats.ccsds import COVARIANCE_KEYS, STATE_KEYS, Keywords, is_message
from odpac.sessions.formats.format import FileOption, Format
from odpac.sessions.formats.frame_names import part_frame
from odpac.sessions.formats.records import UNSTATED, FileFrame, Manoeuvre, OrbitState, from_lower
from odpac.sessions.formats.source import Source
from odpac.sessions.formats.vector_units import lower_units, state_units

_T = TypeVar("_T")
_MOST_BLOCKS = 10_000


def read_opm(source: Source) -> OrbitState:
    keys, burns, covariances = _blocks(source)
    frame, scale, own = keys.orbit_frame(), keys.scale(), keys.text("REF_FRAME", "")
    source.notes.assume(f"times are {scale}")
    matrices = [block for block in covariances if any(key in block for key in COVARIANCE_KEYS)]
    source.notes.skip("covariances after the first", count=len(matrices[1:]))
    # The frame of a lone matrix may stand after it.
    axes = [
        block for block in (covariances if len(matrices) == 1 else matrices[:1]) if "COV_REF_FRAME" in block
    ]
    return OrbitState(
        keys.instant("EPOCH", scale),
        _numbers(keys, STATE_KEYS, ccsds.STATE_UNITS) * state_units(source),
        frame,
        source.choose([keys.text("OBJECT_NAME", "")]),
        _optional("covariance", lambda: _covariance(matrices[0])) if matrices else None,
        _axes(axes[0], "COV_REF_FRAME", own) if axes else UNSTATED,
        _optional("radiation pressure", lambda: _per_mass(keys, "SOLAR_RAD")),
        _optional("drag", lambda: _per_mass(keys, "DRAG")),
        tuple(_manoeuvre(burn, scale, own) for burn in burns),
    )


def _blocks(source: Source) -> tuple[Keywords, list[Keywords], list[Keywords]]:
    """The message's own keywords, its manoeuvres and its covariances. A repeat begins the next of those."""
    keys = Keywords(source)
    burns: list[Keywords] = []
    covariances: list[Keywords] = []
    for item in ccsds.items(source):
        of_covariance = item.key in (*COVARIANCE_KEYS, "COV_REF_FRAME")
        if not (of_covariance or item.key.startswith("MAN_")):
            keys.add(item)
            continue
        blocks = covariances if of_covariance else burns
        after_matrix = item.key == "COV_REF_FRAME" and bool(blocks) and COVARIANCE_KEYS[-1] in blocks[-1]
        if not blocks or item.key in blocks[-1] or after_matrix:
            blocks.append(Keywords(source, item.line))
        blocks[-1].add(item)
        if len(blocks) > _MOST_BLOCKS:
            raise source.error(item.line, f"the limit is {_MOST_BLOCKS:,} manoeuvres, or covariances.")
    return keys, burns, covariances


def _optional(what: str, read: Callable[[], _T]) -> _T | None:
    """A part that the state can do without."""
    try:
        return read()
    except InputError as error:
        warn(f"The file's {what} was left out: {error}")
        return None


def _numbers(keys: Keywords, names: tuple[str, ...], units: tuple[str, ...]) -> Array:
    read = partial(ccsds.state_number, keys.source)
    return np.array(
        [keys.parsed(name, partial(read, unit=unit)) for name, unit in zip(names, units, strict=True)]
    )


def _covariance(keys: Keywords) -> Array:
    lower = _numbers(keys, COVARIANCE_KEYS, ccsds.COVARIANCE_UNITS)
    return from_lower(lower * lower_units(state_units(keys.source)))


def _axes(keys: Keywords, key: str, own: str) -> FileFrame:
    return part_frame(keys.text(key, ""), own)


def _per_mass(keys: Keywords, force: str) -> float | None:
    """Coefficient x area / mass."""
    names = {f"{force}_COEFF": "", f"{force}_AREA": "m2", "MASS": "kg"}
    coefficient, area, mass = (keys.number(name, unit, "0") for name, unit in names.items())
    if min(coefficient, area, mass) < 0:
        raise keys.source.error(0, f"{', '.join(names)} cannot be negative.")
    if all(name in keys for name in names) and mass > 1e-9:
        return coefficient * area / mass
    if coefficient or area:
        keys.source.notes.skip(f"{force} parameters that lack the area, the coefficient or the MASS")
    return None


def _manoeuvre(keys: Keywords, scale: str, own: str) -> Manoeuvre:
    duration = keys.number("MAN_DURATION", "s", "0")
    if not 0 <= duration <= 1000 * DAY_S:
        raise keys.error("MAN_DURATION", "it must lie between 0 and 1000 days.")
    is_finite = keys.source.hints.options.get("BURNS") == "FINITE"
    if duration and not is_finite:
        keys.source.notes.assume(
            "a manoeuvre that takes time is one impulse at its middle, unless BURNS FINITE"
        )
    dv = [keys.number(f"MAN_DV_{axis}", "km/s") for axis in "123"]
    instant = keys.instant("MAN_EPOCH_IGNITION", scale) + round(duration / 2 * NANO)
    return Manoeuvre(
        instant, (dv[0], dv[1], dv[2]), _axes(keys, "MAN_REF_FRAME", own), duration if is_finite else 0.0
    )


FileOption("BURNS", ("IMPULSIVE", "FINITE"), ("STATE",))
Format("CCSDS OPM", partial(is_message, "OPM"), read_opm, ("STATE",), order=15)
