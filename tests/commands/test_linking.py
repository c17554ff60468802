"""IOD on short optical tracks that lie nights apart, against planted orbits and real ones."""

import numpy as np
import pytest
from linking_trials import outcome, watched

from odpac.engine.astro.bodies import EARTH
from odpac.engine.iod.secular import elements_of, positions_at, shape_of
from support import operator, shared


def test_without_j2_the_search_moves_as_the_integrator_does():
    op = operator("ENT TST ELEMENTS 24400 0.72 116 90 200 140")
    x, t = op["TST"], np.array([5000.0, 21000.0, 90000.0])
    found = positions_at(elements_of(x[None, :3], x[None, 3:], EARTH.mu), t, EARTH._replace(oblateness=0.0))
    assert found[0] == pytest.approx(np.array([op.execute(f"PREDICT {s}")["TST"][:3] for s in t]), abs=0.01)


def test_a_sun_synchronous_node_turns_once_a_year():
    elements = np.array([2 * np.pi / (98.88 * 60), 0, 0, np.tan(np.radians(98.2) / 2), 0, 0, 0])  # Landsat
    assert shape_of(elements, EARTH).node_rate * 365.2422 * 86400 == pytest.approx(2 * np.pi, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1000, 1006))
def test_tracks_are_linked_across_nights(seed):
    op, _ = watched(seed, count=4)
    assert outcome(op).startswith("right")
    assert op.execute("FIT NOPRIOR").rms < 1.5


def test_two_tracks_leave_several_orbits_and_the_true_one_is_among_them():
    op, _ = watched(14)
    result = op.execute("IOD")
    sizes = [op["EST ELEMENTS"][0], *(rival["a"] for rival in result.rivals)]
    assert min(abs(a / op["TST ELEMENTS"][0] - 1) for a in sizes) < 0.002
    assert f"a {result.rivals[0]['a']:.6g} km" in next(w for w in result.warnings if "several orbits" in w)


def test_an_orbit_that_grows_from_one_track_is_kept():
    op, _ = watched(303, nights=3)
    result = op.execute("IOD")
    assert (result.method, result.weak) == ("angles", False) and result["DR"] < 1


@pytest.mark.slow
def test_forces_without_j2_are_said_not_to_follow():
    op, _ = watched(3, count=4, forces="ENT SIM.GRAVITY 4 4")
    result = op.execute("IOD")
    assert result["DR"] < 5 and "cannot follow" in result.warnings[0]
    assert list(op["EST.GRAVITY"]) == [0, 0]


@pytest.mark.slow
def test_a_two_body_simulation_is_linked_as_one():
    op, _ = watched(3, count=4, forces="")
    result = op.execute("IOD")
    assert result["DR"] < 5 and result.warnings == []


@pytest.mark.slow
def test_a_track_of_another_object_is_named_and_left_out(scratch):
    op, _ = watched(3, count=5, nights=3)
    op.execute("EXPORT OBS own.csv\nOBS CLEAR\nLOAD OBS own.csv")
    truth = op["TST"]
    op.execute("ENT TST ELEMENTS 12000 0.1 50 0 0 0\nENT FRAME ITRF")
    x, y, z = op.execute("PREDICT 50000")["TST"][:3]
    latitude, longitude = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    op.execute(f"ENT FRAME GCRF\nSITE B {latitude} {longitude} 0\nOBS B RA DEC FROM 50000 TO 50040 EVERY 10")
    assert "begins at 50000:" in op.execute("IOD").warnings[0]
    assert op["EST(1:3)"] == pytest.approx(truth[:3], abs=10)


@pytest.mark.slow
def test_one_short_track_never_gives_a_perigee_underground():
    warnings = []
    for seed in range(0, 18, 3):
        op, _ = watched(seed, count=1, nights=1)
        result = op.execute("IOD")
        warnings += result.warnings
        assert op["PERIGEE"] > 0 and result.rms < 2
    assert any("closest fit has its perigee underground" in warning for warning in warnings)


def test_a_falling_object_keeps_its_orbit_with_a_warning():
    op = operator("ENT TST ELEMENTS 6500 0.1 50 0 0 170\nOBS GPS POS FROM 0 TO 300 EVERY 30")
    result = op.execute("IOD")
    assert result["DR"] < 1 and "528 km underground" in result.warnings[-1]


def amateur_tracks(options=""):
    return operator(
        f"ENT TO 2019-05-10T00:00:00\nLOAD SITES {shared('real/noss/sites.txt')}\n"
        f"LOAD OBS {shared('real/noss/37386.iod')} {options}\nENT GRAVITY 20 20\nENT SUN ON\nENT MOON ON"
    )


@pytest.mark.slow
def test_amateur_tracks_of_two_weeks_give_the_orbit_that_sgp4_does():
    op = amateur_tracks()
    result = op.execute("IOD")
    assert (result.method, result.rivals, result.used) == ("linked tracks", [], 58)
    op.execute("FIT NOPRIOR")
    linked = op["EST(1:3)"]
    op.execute(f"LOAD STATE {shared('real/noss/37386.tle')}\nFIT TLE")
    assert np.linalg.norm(op["EST(1:3)"] - linked) < 5


def test_amateur_tracks_without_timing_noise_give_the_reference_orbit():
    op = amateur_tracks("NOSIGMA")
    op.execute("ENT SIGMA(RA) 18 arcsec\nENT SIGMA(DEC) 18 arcsec\nIOD\nFIT NOPRIOR")
    assert np.linalg.norm(op["EST(1:3)"] - [4979.4706, 4360.1309, -3318.1745]) < 5


def test_one_pass_of_the_space_station():
    op = operator(
        f"LOAD SITES {shared('real/iss-optical/sites.txt')}\n"
        f"LOAD OBS {shared('real/iss-optical/25544.iod')}\nENT GRAVITY 12 12\nIOD\nFIT NOPRIOR"
    )
    assert np.linalg.norm(op["EST(1:3)"] - [3436.391, -2783.787, 5130.907]) < 3
    assert op["PERIGEE"] > 250
