"""Physical constants, from the IERS Conventions (2010) unless another source is named."""

import math

LIGHT_KM_S = 299792.458
AU_KM = 149597870.7
EARTH_RATE = 2 * math.pi * 1.00273781191135448 / 86400  # rad/s
EARTH_MU = 398600.4415  # km3/s2; EGM96
EARTH_RADIUS_KM = 6378.1363  # EGM96
EARTH_J2 = 1.0826266836e-3  # EGM96
SUN_MU, MOON_MU = 132712440041.279419, 4902.800118  # km3/s2; DE440
SUN_RADIUS_KM, MOON_RADIUS_KM = 695700.0, 1737.4  # IAU 2015
MOON_INFLUENCE_KM = 66_000.0  # the radius of Laplace's sphere of influence
SOLAR_PRESSURE = 4.56e-6  # N/m2 at 1 AU
WGS84 = (6378.137, math.sqrt(1 - (1 - 1 / 298.257223563) ** 2))  # equatorial radius in km, eccentricity
