"""Random numbers that are a function of a seed, a name and a time, and of nothing else.

No generator carries state from one draw to the next, so the noise is the same however a run is split,
rewound or filtered.
"""

import hashlib
import math

import numpy as np

from odpac.engine.compiled.jit import kernel
from odpac.engine.core.arrays import Array
from odpac.engine.settings import Number, Setting, Switch

MRS = Setting(
    "MRS",
    Number("seed", low=0, high=2**53, whole=True),
    1,
    "Seed of the simulated noise. A draw depends on this, the site, the type and the time alone.",
    "ENT MRS 1019",
    outlasts_model=True,
    aliases=("SEED",),
    topic="Measurements",
)
NOISE = Setting(
    "NOISE",
    Switch(),
    True,
    "The simulator's measurement noise. With a type it is another name for MNE. OFF makes the observations "
    "and their time tags exact but for their biases, and ON brings the noise back as it was.",
    "ENT NOISE(RANGE) 5 m\nENT NOISE OFF",
    topic="Measurements",
)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def stream(seed: int, *names: str) -> int:
    """The key of one sequence of draws. It has 52 bits, so that it also fits a float exactly."""
    digest = hashlib.sha256("\0".join([str(seed), *names]).encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 12


@kernel
def _scramble(z: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser (Steele, Lea and Flood 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def gaussian(key: int, t: float) -> float:
    """The standard normal draw of a stream at a time, which counts to the nearest 1e-9."""
    whole = math.floor(t + 5e-10)
    mixed = _scramble(np.uint64(key) + _GOLDEN * np.uint64(np.int64(whole)))
    first = _scramble(mixed + _GOLDEN * np.uint64(np.int64((t - whole) * 1e9 + 1.5)))
    second = _scramble(first + _GOLDEN)
    radius = math.sqrt(-2 * math.log((float(first >> np.uint64(11)) + 0.5) * 2.0**-53))
    return radius * math.cos(2 * math.pi * float(second >> np.uint64(11)) * 2.0**-53)


@kernel
def gaussians(keys: Array, times: Array) -> Array:
    draws = np.empty(len(keys))
    for i in range(len(keys)):
        draws[i] = gaussian(keys[i], times[i])
    return draws
