"""Near-rectilinear halos, and TRANSITION from the three-body problem to the real ephemeris."""

import erfa
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from odpac.engine.core.errors import InputError
from odpac.engine.models.libration.cr3bp.primaries import EARTH_MOON, SUN_EARTH, PulsatingFrame
from odpac.engine.scenario.environment import frame_table
from storage_support import assert_survives_a_sim_file
from support import operator, work_of

LUNAR = "ENT MODEL CR3BP\nENT PRIMARIES EARTH MOON\n"
NRHO = LUNAR + "ENT PERIODIC NRHO\n"
MU, LU, DAY, AU = 0.012150584, 384_400, 86_400, 149_597_870.7
TU_D = 4.342480


def pull(gm, r):
    return -gm * r / np.linalg.norm(r) ** 3


def three_body(t, s):
    a = pull(1 - MU, s[:3] + np.array([MU, 0, 0])) + pull(MU, s[:3] - np.array([1 - MU, 0, 0]))
    return [*s[3:], a[0] + s[0] + 2 * s[4], a[1] + s[1] - 2 * s[3], a[2]]


@pytest.mark.parametrize(
    ("words", "days", "perilune", "north", "beyond"),
    [
        ("", 6.56235, None, False, True),
        ("north 4:1", 7.38265, None, True, True),
        ("PERIOD 9 d L2", 9, None, False, True),
        ("PERILUNE 4000 km L1 NORTH", None, 4000, True, False),
    ],
)
def test_a_rectilinear_halo_closes_under_scipy(words, days, perilune, north, beyond):
    op = operator(f"{LUNAR}ENT PERIODIC NRHO {words}")
    start, period = op["TST"], op["PERIOD"]
    half, end = solve_ivp(
        three_body, (0, period), start, "DOP853", [period / 2, period], rtol=1e-11, atol=1e-12
    ).y.T
    assert end == approx(start, abs=1e-6) and (start[2] > 0, start[0] > 1 - MU) == (north, beyond)
    assert days is None or period * TU_D == approx(days, abs=1e-4)
    assert perilune is None or LU * np.linalg.norm(half[:3] - [1 - MU, 0, 0]) == approx(perilune, abs=0.1)


def test_two_words_reach_the_usual_halo_and_its_setting_reads_back():
    op = operator("ENT MODEL CR3BP")
    assert "EARTH MOON" in op.execute("ENT PERIODIC NRHO").warnings[0] and op["PRIMARIES"] == "EARTH MOON"
    assert op["TST"] == approx([1.0221, 0, -0.1821, 0, -0.1033, 0], abs=1e-4)
    assert operator(f"{LUNAR}ENT PERIODIC {op['PERIODIC']}")["TST"] == approx(op["TST"], abs=1e-9)
    assert_survives_a_sim_file(op)


@pytest.mark.parametrize(("pair", "larger"), [(EARTH_MOON, "EARTH"), (SUN_EARTH, "SUN")])
def test_the_frame_carries_the_primaries_and_its_velocities_are_rates(pair, larger):
    table = frame_table(work_of(operator("ENT TO 2025-03-01")).setup)
    frame, t = PulsatingFrame(pair, pair.mu, table), np.array([0.0, 9e5])
    values, rates = table.at(t)
    held = frame.to_gcrf(t, np.tile([-pair.mu, 0, 0, 0, 0, 0], (2, 1)))
    expected = np.hstack([values["sun"], rates["sun"]]) if larger == "SUN" else np.zeros((2, 6))
    assert held == approx(expected, abs=1e-5)
    state, times = np.random.default_rng(1).normal(size=6), np.array([-1e-4, 0, 1e-4]) + 0.71
    t = frame.seconds(times)
    path = frame.to_gcrf(t, state + np.outer(times - 0.71, [*state[3:], 0, 0, 0]))
    assert (path[2, :3] - path[0, :3]) / (t[2] - t[0]) == approx(path[1, 3:], rel=1e-3)
    assert frame.from_gcrf(t, path)[1] == approx(state)


def test_the_corrected_halo_goes_round_the_real_moon_under_scipy():
    x = work_of(operator(NRHO + "TRANSITION 2025-01-01 REVOLUTIONS 3")).truth

    def moon(t):
        return AU * erfa.moon98(2460676.5, (t + 69.184) / DAY)["p"]

    def rates(t, s):
        bodies = ((4902.8, moon(t)), (1.32712440041e11, -AU * erfa.epv00(2460676.5, t / DAY)[0]["p"]))
        return [*s[3:], *(pull(398600.44, s[:3]) + sum(pull(m, s[:3] - r) + pull(m, r) for m, r in bodies))]

    t = np.arange(0, 19.7 * DAY, 300)
    path = solve_ivp(rates, (0, t[-1]), x, "DOP853", t, rtol=1e-9, atol=1e-9).y[:3].T
    distances = np.linalg.norm(path - moon(t), axis=1)[: len(t) // 3 * 3].reshape(3, -1)
    assert distances.min(axis=1) == approx(3300, abs=500) and distances.max(axis=1) == approx(
        71_000, abs=2500
    )
    assert distances.argmin(axis=1) * 300 / DAY == approx(3.28, abs=0.25)


@pytest.mark.parametrize("seed", range(4))
def test_the_halo_is_kept_at_any_date_and_phase(seed):
    day, phase = np.random.default_rng(seed).uniform([58000, 0], [61000, 1])
    result = operator(NRHO).execute(f"TRANSITION {day} PHASE {phase} REVOLUTIONS 5")
    assert result.revolutions == 5 and max(result.distances) < 5500


def test_at_half_a_period_the_corrected_state_is_at_perilune():
    x = operator(NRHO + "TRANSITION 2025-01-01 PHASE 0.5 REVOLUTIONS 3")["TST"]
    r, v = np.linalg.norm(x[:3]), np.linalg.norm(x[3:])
    assert r == approx(3300, abs=500) and abs(x[:3] @ x[3:]) < 0.1 * r * v


def test_the_phase_is_that_to_which_the_run_has_come():
    op = operator(NRHO + "RUN 2 d")
    phase = op["T"] / op["PERIOD"]
    assert op.execute("TRANSITION 2025-01-01").phase == approx(phase, abs=1e-8)
    assert op["TST"] == approx(operator(f"{NRHO}TRANSITION 2025-01-01 PHASE {phase}")["TST"], abs=1e-3)
    assert op.execute("UNDO") and op["MODEL"] == "CR3BP"


@pytest.mark.parametrize("more", ["", "PHASE 0.3 REVOLUTIONS 2"])
def test_the_estimate_keeps_its_offset_and_its_covariance(more):
    op = operator(NRHO + "LET x VALUEOF TST\nENT EST $x\nENT EST(Y) 10 km\nENT P SIGMA 5 5 5 km 1 1 1 cm/s")
    op.execute(f"TRANSITION 2025-01-01 {more}")
    stretch = AU * np.linalg.norm(erfa.moon98(2460676.5, 69.184 / DAY)["p"]) / LU
    assert op["DR"] == approx(10 * stretch) and op["SIGR"] == approx(5 * 3**0.5 * stretch)


def test_an_estimate_alone_is_taken_over():
    op = operator(NRHO + "LET x VALUEOF TST\nENT EST $x\nENT TST NONE\nTRANSITION 2025-01-01 REVOLUTIONS 2")
    assert op["EST"] == approx(operator(NRHO + "TRANSITION 2025-01-01 REVOLUTIONS 2")["TST"])


@pytest.mark.parametrize("start", ["ENT MODEL CR3BP", LUNAR + "ENT PERIODIC HALO L2 30000 km"])
def test_an_unstable_halo_needs_the_correction_and_says_so(start):
    plain = operator(start).execute("TRANSITION 2025-01-01")
    assert plain.revolutions == 0 and "REVOLUTIONS 4" in str(plain.blocks)
    assert operator(start).execute("TRANSITION 2025-01-01 REVOLUTIONS 2").revolutions >= 2


def test_a_state_off_the_orbit_is_judged_by_its_own_path():
    result = operator(LUNAR + "ENT TST 0.48785 0.866025 0 0 0 0").execute("TRANSITION 2025-01-01")
    assert result.phase is None and 100 < result.distances[0] < 10_000


@pytest.mark.parametrize(
    ("before", "command", "message"),
    [
        ("", "TRANSITION 2025-01-01", "starts from MODEL CR3BP"),
        (NRHO, "TRANSITION REVOLUTIONS 4", "date is missing"),
        (NRHO, "TRANSITION 2025-01-01 PHASE 180", "fraction of the period"),
        (NRHO, "TRANSITION 2025-01-01 REVS 3", "REVOLUTIONS"),
        (NRHO, "TRANSITION 2025-01-01 REVOLUTIONS 1000", "60 at most"),
        (NRHO, "TRANSITION 2025-01-01 EPHEMERIS none.bsp", "none.bsp"),
        (NRHO + "ENT MASSRATIO 0.3", "TRANSITION 2025-01-01", "no pair in the ephemeris"),
        (NRHO + "ENT TST(X) 0.5", "TRANSITION 2025-01-01 REVOLUTIONS 2", "not on the orbit"),
        (LUNAR + "ENT PERIODIC NRHO PERILUNE 1500 km", "TRANSITION 2025-01-01", "centre of the Moon"),
        (LUNAR, "ENT PERIODIC NRHO L1", r"Valid: from 7\.8"),
        (LUNAR, "ENT PERIODIC NRHO 3300 km", "PERILUNE 3300 km"),
        (LUNAR, "ENT PERIODIC NRHO SOUHT", "SOUTH"),
        (LUNAR, "ENT PRIMARIES SUN JUPITER", "EARTH MOON"),
        (LUNAR + "ENT PRIMARIES sun-earth", "ENT PERIODIC NRHO", "synodic month"),
    ],
)
def test_refusals_change_nothing(before, command, message):
    op = operator(before)
    work = work_of(op)
    with pytest.raises(InputError, match=message):
        op.execute(command)
    assert work_of(op) is work


@pytest.mark.parametrize("values", [{"filter": "UKF", "seed": 2}, {"date": "2024-06-17", "seed": 3}])
def test_the_example_with_other_values(values):
    assert operator("DO nrho-tracking", **values)["NEES"] < 30
