"""Whether the Moon stands between two points."""

import numpy as np

from odpac.engine.astro.bodies import MOON_BODY
from odpac.engine.astro.constants import LIGHT_KM_S
from odpac.engine.astro.ephemeris_table import EphemerisTable
from odpac.engine.core.arrays import Array


def moon_clearance(table: EphemerisTable, t: Array, satellite: Array, observer: Array) -> Array:
    """By how many km each line of sight passes above the Moon's mean sphere; negative if it is hidden.

    The positions (m, 3) are in GCRF, and t is the time at the satellite. The Moon is taken where it is as a
    signal from the satellite passes it.
    """
    moon, line = table.state_of(MOON_BODY, t), observer - satellite
    length = np.linalg.norm(line, axis=1, keepdims=True)
    along, to_moon = line / length, moon[:, :3] - satellite
    way = np.clip(np.vecdot(to_moon, along)[:, None], 0.0, length)
    return np.linalg.norm(to_moon + way * (moon[:, 3:] / LIGHT_KM_S - along), axis=1) - MOON_BODY.radius
