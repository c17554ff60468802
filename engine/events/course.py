"""A stretch of an orbit among its surroundings, as the searches for events read it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from odpac.engine.astro.bodies import MOON_BODY, Body
from odpac.engine.astro.ephemeris_table import EphemerisTable
from odpac.engine.astro.frames import FRAMES, Frame
from odpac.engine.core.arrays import Array
from odpac.engine.core.monitor import check_stop
from odpac.engine.scenario.centres import centre_of
from odpac.engine.scenario.environment import frame_table
from odpac.engine.scenario.setup import Setup
from odpac.engine.scenario.trajectory import Trajectory

Columns: TypeAlias = dict[str, Array]  # a row for each event; times are in s after the epoch, angles in deg

_BLOCK = 20_000  # nodes worked on at a time


@dataclass(frozen=True)
class Course:
    setup: Setup
    orbit: Trajectory  # in GCRF, with no gaps; a time repeats at each burn

    @property
    def table(self) -> EphemerisTable:
        return frame_table(self.setup)

    @property
    def centre(self) -> Body:
        return centre_of(self.setup)

    @property
    def centre_fixed(self) -> Frame:
        return fixed_frame(self.setup)

    @cached_property
    def sun_and_moon(self) -> Array:
        """Their positions (m, 2, 3) at the nodes."""

        def positions(t: Array, states: Array) -> Array:
            now = self.table.at(t)[0]
            return np.hstack([now["sun"], now["moon"]])

        return self.mapped(positions).states.reshape(-1, 2, 3)

    def mapped(self, rows_of: Callable[[Array, Array], Array]) -> Trajectory:
        """Any smooth function of times and states, worked out at the nodes once and then interpolated."""
        blocks = []
        for start in range(0, len(self.orbit.t), _BLOCK):
            check_stop()
            blocks.append(
                rows_of(self.orbit.t[start : start + _BLOCK], self.orbit.states[start : start + _BLOCK])
            )
        return replace(self.orbit, states=np.vstack(blocks))

    def is_inside(self, t: Array) -> Array:
        """False for an event that was cut off where the course begins or ends."""
        return (t > self.orbit.t[0]) & (t < self.orbit.t[-1])


def fixed_frame(setup: Setup) -> Frame:
    """The frame of the centre's maps."""
    return FRAMES["MOON_ME" if centre_of(setup).name == MOON_BODY.name else "ITRF"]


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.vecdot(vectors, vectors))


def joined(parts: list[Columns], by: str) -> Columns:
    """The rows of all, in the order of one column."""
    whole = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    order = np.argsort(whole[by], kind="stable")
    return {key: column[order] for key, column in whole.items()}
