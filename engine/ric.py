"""Radial, in-track and cross-track axes."""

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.errors import InputError

RIC_LABELS = ("R", "I", "C")


def ric_axes(position: Array, velocity: Array) -> Array:
    """Rows of radial, in-track and cross-track unit vectors: (3, 3), or (m, 3, 3) for m states."""
    normal = np.cross(position, velocity)
    size = np.linalg.norm(normal, axis=-1, keepdims=True)
    if np.any(size == 0):
        raise InputError("RIC axes need a state whose velocity is neither zero nor along its position.")
    radial = position / np.linalg.norm(position, axis=-1, keepdims=True)
    return np.stack([radial, np.cross(normal / size, radial), normal / size], axis=-2)
