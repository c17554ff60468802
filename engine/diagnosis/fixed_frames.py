"""Earth-fixed positions that were read as inertial. Even without an orbit they show, by lying in no plane."""

import math
from collections.abc import Iterator

import numpy as np

from odpac.engine.astro.frames import FRAMES
from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.fault import Fault, FaultKind
from odpac.engine.models.registry import model_of
from odpac.engine.scenario.environment import frame_table
from odpac.engine.scenario.observations import Channel, Observations
from odpac.engine.scenario.setup import Setup

_FEWEST = 6  # positions, within the first revolution
_WARPED_DEG = 0.3  # the oblateness of the Earth does a tenth of this
_FLATTER = 10.0


def earth_fixed_fixes(setup: Setup, observations: Observations) -> Iterator[Fault]:
    model = model_of(setup)
    if model.central_body is None:
        return
    for name in sorted({channel.participant for channel in observations.channels}):
        channels = tuple(Channel(name, axis) for axis in model.groups["POS"])
        if not set(channels) <= set(observations.channels):
            continue
        t, positions = _positions(observations, channels)
        radius = float(np.median(np.linalg.norm(positions, axis=1))) if len(t) else 0.0
        own = t < t[:1] + 2 * math.pi * math.sqrt(radius**3 / model.central_body.mu)
        if own.sum() >= _FEWEST and (warp := _warp(positions[own])) > _WARPED_DEG:
            turned = _warp(FRAMES["ITRF"].to_gcrf(frame_table(setup), t[own], positions[own]))
            if turned < warp / _FLATTER:
                yield Fault(FaultKind.FRAME, float(t[0]), channels, (warp, turned), name="ITRF")


def _positions(observations: Observations, channels: tuple[Channel, ...]) -> tuple[Array, Array]:
    axes = [
        observations.rows[observations.rows["channel"] == observations.channels.index(c)] for c in channels
    ]
    t = np.intersect1d(np.intersect1d(axes[0]["t"], axes[1]["t"]), axes[2]["t"])
    return t, np.column_stack([rows["value"][np.searchsorted(rows["t"], t)] for rows in axes])


def _warp(positions: Array) -> float:
    """The RMS angle in degrees between some positions and the best plane through the centre."""
    directions = positions / np.maximum(np.linalg.norm(positions, axis=1, keepdims=True), 1e-300)
    return math.degrees(np.linalg.svd(directions, compute_uv=False)[-1] / math.sqrt(len(positions)))
