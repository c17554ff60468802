"""A receiver is found from Doppler curves that are made here from first principles."""

import math

import erfa
import numpy as np
import pytest

from odpac.engine.astro.constants import WGS84
from odpac.engine.core.errors import InputError
from odpac.engine.iod.doppler_positioning import DopplerPass, receiver_position


def earth_fixed(t):
    """A circular polar orbit at 700 km."""
    u, turn = t * math.sqrt(398600.4 / 7078**3), -7.292115e-5 * t
    return 7078 * np.column_stack([np.cos(u) * np.cos(turn), np.cos(u) * np.sin(turn), np.sin(u)])


def heard_at(latitude, longitude, rng):
    site, t = erfa.gd2gc(1, math.radians(longitude), math.radians(latitude), 0) / 1e3, np.arange(0, 1.3e5, 20)
    lines = earth_fixed(t) - site
    t = t[lines @ site > 0.1 * np.linalg.norm(lines, axis=1) * np.linalg.norm(site)]
    for own in np.split(t, np.flatnonzero(np.diff(t) > 20) + 1):
        before, after = earth_fixed(own - 0.5), earth_fixed(own + 0.5)
        rates = np.linalg.norm(after - site, axis=1) - np.linalg.norm(before - site, axis=1)
        oscillator = rng.normal(0, 500) + rng.normal(0, 0.5) * (own - own[0]) + rng.normal(0, 3, len(own))
        if len(own) >= 10:
            states = np.hstack([earth_fixed(own), after - before])
            yield DopplerPass(own, 437e6 * (1 - rates / 299792.458) + oscillator, states)


@pytest.mark.parametrize(("latitude", "longitude"), [(-33.9, 151.2), (2.0, -179.9)])
def test_the_site_is_found_despite_a_faulty_pass(latitude, longitude):
    rng = np.random.default_rng(1)
    first, *rest = heard_at(latitude, longitude, rng)
    faulty = first._replace(frequencies=first.frequencies + rng.normal(0, 2000, len(first.t)))
    found = receiver_position([faulty, *rest], *WGS84)
    assert found[:2] == pytest.approx((latitude, longitude), abs=0.01) and 0 < found.sigma < 2


def test_another_satellites_curves_are_refused():
    passes = list(heard_at(40, 10, np.random.default_rng(1)))
    with pytest.raises(InputError, match="no place"):
        receiver_position([each._replace(frequencies=each.frequencies[::-1]) for each in passes], *WGS84)
