"""Writing states as a CCSDS OPM or OEM."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.timescales import NANO
from odpac.sessions.formats.ccsds import COVARIANCE_KEYS, STATE_KEYS
from odpac.sessions.formats.ccsds_output import Message, dates, real
from odpac.sessions.formats.records import EphemerisSegment, FileFrame, OrbitState

_FRAME_NAMES = {"ITRF": "ITRF2020", "RIC": "RTN"}
_LOWER = np.tril_indices(6)


class Identity(NamedTuple):
    name: str
    designator: str  # the international one, such as 1998-067A


def write_opm(message: Message, orbit: OrbitState, identity: Identity) -> None:
    with message.whole("OPM"), message.group("segment"):
        with message.group("metadata"):
            message.put(_metadata(identity, orbit.frame))
        with message.group("data"):
            with message.group("stateVector"):
                message.put({"EPOCH": _date(orbit.instant), **_named(STATE_KEYS, orbit.state)})
            _write_spacecraft(message, orbit)
            if orbit.covariance is not None:
                with message.group("covarianceMatrix"):
                    message.put(_named(COVARIANCE_KEYS, orbit.covariance[_LOWER]))
            for burn in orbit.manoeuvres:
                with message.group("maneuverParameters"):
                    ignition = burn.instant - round(burn.duration / 2 * NANO)
                    message.put({"MAN_EPOCH_IGNITION": _date(ignition), "MAN_DURATION": burn.duration})
                    # The standard wants a loss of mass below zero, and none is modelled.
                    message.put({"MAN_DELTA_MASS": -1e-12, "MAN_REF_FRAME": _frame_name(burn.frame)})
                    message.put(_named(("MAN_DV_1", "MAN_DV_2", "MAN_DV_3"), np.array(burn.dv)))


def write_oem(
    message: Message, arcs: Sequence[EphemerisSegment], identity: Identity, comments: Sequence[str]
) -> None:
    with message.whole("OEM", comments):
        for arc in arcs:
            with message.group("segment"):
                _write_segment(message, arc, identity)


def _write_spacecraft(message: Message, orbit: OrbitState) -> None:
    if not (orbit.srp or orbit.drag or orbit.manoeuvres):
        return
    with message.group("spacecraftParameters"):
        message.put({"COMMENT": "Only coefficient x area / mass is known: it is given as the area of 1 kg."})
        message.put({"MASS": 1.0, "SOLAR_RAD_AREA": float(orbit.srp or 0), "SOLAR_RAD_COEFF": 1.0})
        message.put({"DRAG_AREA": float(orbit.drag or 0), "DRAG_COEFF": 1.0})


def _write_segment(message: Message, arc: EphemerisSegment, identity: Identity) -> None:
    epochs = list(dates(arc.times.values))
    with message.group("metadata", "META"):
        message.put({**_metadata(identity, arc.frame), "START_TIME": epochs[0], "STOP_TIME": epochs[-1]})
        if len(epochs) > 1:
            message.put({"INTERPOLATION": "LAGRANGE", "INTERPOLATION_DEGREE": min(9, len(epochs) - 1)})
    with message.group("data"):
        for epoch, state in zip(epochs, arc.states, strict=True):
            if message.xml:
                with message.group("stateVector"):
                    message.put({"EPOCH": epoch, **_named(STATE_KEYS, state)})
            else:
                message.line(" ".join([epoch, *map(real, state.tolist())]))
        if arc.covariances is not None:
            _write_covariances(message, epochs, arc.covariances)


def _write_covariances(message: Message, epochs: list[str], covariances: Array) -> None:
    if message.xml:
        for epoch, matrix in zip(epochs, covariances, strict=True):
            with message.group("covarianceMatrix"):
                message.put({"EPOCH": epoch, **_named(COVARIANCE_KEYS, matrix[_LOWER])})
        return
    with message.group("", "COVARIANCE"):
        for epoch, matrix in zip(epochs, covariances, strict=True):
            message.put({"EPOCH": epoch})
            for i, row in enumerate(matrix.tolist()):
                message.line(" ".join(map(real, row[: i + 1])))


def _metadata(identity: Identity, frame: FileFrame) -> dict[str, str]:
    names = {"OBJECT_NAME": identity.name, "OBJECT_ID": identity.designator}
    return {
        **names,
        "CENTER_NAME": frame.centre or "EARTH",
        "REF_FRAME": _frame_name(frame),
        "TIME_SYSTEM": "UTC",
    }


def _frame_name(frame: FileFrame) -> str:
    """GCRF is geocentric by its name."""
    return (
        "ICRF" if (frame.name, frame.centre) == ("GCRF", "MOON") else _FRAME_NAMES.get(frame.name, frame.name)
    )


def _named(keys: Sequence[str], values: Array) -> dict[str, float]:
    return dict(zip(keys, values.tolist(), strict=True))


def _date(instant: int) -> str:
    return next(dates(np.array([instant])))
