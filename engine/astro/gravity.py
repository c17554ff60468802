"""A gravity field as plain data, and those that are built in."""

import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from odpac.engine.astro.constants import EARTH_MU, EARTH_RADIUS_KM, MOON_MU
from odpac.engine.astro.iers_tides import secular_pole
from odpac.engine.core.arrays import Array

_EGM96_DEGREE = 70


@dataclass(frozen=True, eq=False)
class GravityField:
    name: str
    mu: float  # km3/s2
    radius: float  # km
    C: Array  # fully normalised, square, as [degree, order]; degrees 0 and 1 are not used
    S: Array
    tide_system: str = "tide_free"  # or zero_tide or mean_tide, as ICGEM files name them

    @property
    def degree(self) -> int:
        return len(self.C) - 1


# GRAIL's C20 and C22, on which its published fields agree to four digits.
_LUNAR_C = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, 0.0], [-9.088e-5, 0.0, 3.467e-5]])
LUNAR_DEGREE_2 = GravityField("the built-in lunar field", MOON_MU, 1738.0, _LUNAR_C, np.zeros((3, 3)))


@cache
def egm96(degree: int = _EGM96_DEGREE) -> GravityField:
    """EGM96 up to a degree, or to 70 if that is lower."""
    size = min(degree, _EGM96_DEGREE) + 1
    C, S = np.zeros((2, size, size))
    with files("odpac.engine.astro").joinpath("egm96.txt").open(encoding="ascii") as file:
        for n, m, cosine, sine in (line.split() for line in file if not line.startswith("#")):
            if int(n) >= size:
                break
            C[int(n), int(m)], S[int(n), int(m)] = float(cosine), float(sine)
    return GravityField("EGM96", EARTH_MU, EARTH_RADIUS_KM, C, S)


@cache
def egm2008() -> GravityField:
    """To degree 120, with EGM96's MU, radius and tide system. tools/make_egm2008.py makes the file."""
    with files("odpac.engine.astro").joinpath("egm2008.npz").open("rb") as file, np.load(file) as stored:
        terms = stored["C"], stored["S"]
    size = math.isqrt(2 * len(terms[0]))
    C, S = np.zeros((2, size, size))
    C[np.tril_indices(size)], S[np.tril_indices(size)] = terms
    return GravityField("EGM2008", EARTH_MU, EARTH_RADIUS_KM, C, S)


@lru_cache(maxsize=8)
def about_mean_pole(field: GravityField, years: float) -> GravityField:
    """With the C21 and S21 that put its figure axis at the secular pole, some years after 2000.

    IERS Conventions 2010, equation 6.5, with the secular pole of 2018.
    """
    pole = secular_pole(np.array(years)) * math.radians(1 / 3600)
    x, y = pole.real, -pole.imag
    C, S = field.C.copy(), field.S.copy()
    C[2, 1] = x * (math.sqrt(3) * C[2, 0] - C[2, 2]) + y * S[2, 2]
    S[2, 1] = -y * (math.sqrt(3) * C[2, 0] + C[2, 2]) - x * S[2, 2]
    return replace(field, C=C, S=S)
