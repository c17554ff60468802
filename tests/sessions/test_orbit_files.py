"""LOAD STATE, TRUTH, GRAVITY and EPHEMERIS."""

import io
import struct

import erfa
import numpy as np
import pytest
from format_support import NOON, circle, load, sample
from jplephem.daf import DAF, FTPSTR
from jplephem.spk import SPK
from orbit_support import earth_fixed, truth_of

from odpac.engine.astro.solar_system import sun_and_moon
from odpac.engine.core.errors import InputError
from support import operator, work_of

CIRCLES = ["circle.oem", "circle.csv", "circle.cpf"]


def table(times, state=circle):
    return "t,x,y,z,vx,vy,vz\n" + "\n".join(",".join(map(str, [t, *state(t)])) for t in times)


def test_an_opm_gives_the_epoch_state_covariance_forces_and_burns():
    op, result = load("STATE", sample("state.opm"), before="")
    assert "TO is now 2021-03-14T12:00:00.000" in result["effects"][0]
    assert op["EST"].tolist() == [0, 7000, 0, -7.5, 0, 0]
    assert op["P"] == pytest.approx(np.diag([4, 1, 9, 4e-6, 1e-6, 9e-6]))  # radial is y, in-track is -x
    assert (op["EST.SRP"], op["EST.DRAG"], op["SIM.SRP"]) == pytest.approx((0.03, 0.022, 0))
    op.execute("LOAD STATE file")
    (burn,) = work_of(op).setup.burns
    assert (burn.t, burn.dv, burn.ric, burn.sides) == (3610, (0, 0.002, 0), True, ("EST",))


def test_a_burn_along_the_velocity():
    text = sample(
        "state.opm",
        ("MAN_REF_FRAME = RTN", "MAN_REF_FRAME = TNW"),
        ("DV_1 = 0", "DV_1 = 0.001"),
        ("DV_2 = 0.002", "DV_2 = 0"),
    )
    op, _ = load("STATE", text)
    velocity = op.execute("PREDICT 3610")["EST"][3:]
    assert work_of(op).setup.burns[0].dv == pytest.approx(0.001 * velocity / np.linalg.norm(velocity))


def test_a_state_of_another_time_is_carried_to_the_present():
    ahead = load("STATE", sample("state.opm"))[0].execute("PREDICT 2 h")
    op, result = load("STATE", sample("state.opm"), before="ENT TO 2021-03-14T14:00:00")
    assert op["EST"] == pytest.approx(ahead["EST"], abs=1e-3) and op["SIGR"] == pytest.approx(
        ahead["SIGR"], rel=1e-3
    )
    assert "propagated +7200 s" in result["effects"][-1]


def test_a_covariance_that_cannot_be_is_left_out():
    op, result = load("STATE", sample("state.opm", ("CY_X = 0", "CY_X = 5")))
    assert work_of(op).covariance is None and "covariance was left out" in result.warnings[0]


def test_a_frame_of_date_can_stand_still():
    text = sample(
        "state.opm", ("REF_FRAME = GCRF", "REF_FRAME = MOD\nREF_FRAME_EPOCH = 2000-01-01T11:58:55.816")
    )
    op, _ = load("STATE", text, before="ENT FRAME EME2000")
    assert op["EST"] == pytest.approx([0, 7000, 0, -7.5, 0, 0], abs=1e-7)


@pytest.mark.parametrize("minutes", [0, 90])
def test_a_tle_gives_the_state_of_sgp4_at_the_present_time(minutes):
    from sgp4.api import Satrec

    before = "ENT FRAME TEME\n" + ("ENT TO 2021-03-14T13:30:00" if minutes else "")
    op, _ = load("STATE", sample("demo.tle"), "SAT demo", before)
    _, position, velocity = Satrec.twoline2rv(*sample("demo.tle").splitlines()[1:]).sgp4_tsince(minutes)
    assert op["EST"] == pytest.approx(position + velocity, abs=1e-8)


@pytest.mark.parametrize(
    ("what", "text", "cause"),
    [
        (
            "STATE",
            sample("state.opm", ("= EARTH", "= SUN")),
            "line 6: CENTER_NAME: the central body is 'SUN'",
        ),
        ("STATE", sample("state.opm", ("= GCRF", "= B1950")), "frame 'B1950' is not supported"),
        ("STATE", sample("state.opm", ("Z_DOT = 0\nMASS", "MASS")), "Z_DOT is missing"),
        ("STATE", sample("state.opm", ("7000000", "7000")), "inside the Earth"),
        ("STATE", sample("state.opm", ("EPOCH = 2021", "EPOCH = 2019")), "731 days from the present"),
        ("STATE", sample("demo.tle", ("51.6000", "51.7000")), "line 3: the checksum"),
        ("STATE", sample("demo.tle", ("  51.6", " 51.6")), "columns"),
        ("TRUTH", sample("circle.oem", ("= EARTH", "= MARS")), "central body is 'MARS'"),
        ("TRUTH", sample("circle.cpf", ("2 0 0 1\n", "2 0 0 2\n")), "does not orbit the Earth"),
        ("GRAVITY", sample("field.gfc", ("0.3986004415E+15", "0.4902800E+13")), "another body"),
        ("GRAVITY", sample("field.gfc", ("2.4e-6", "2,4e-6")), "line 17"),
        ("GRAVITY", sample("sites.csv"), "LOAD GRAVITY reads: ICGEM"),
        ("EPHEMERIS", sample("circle.oem"), "use LOAD TRUTH"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_file_is_refused_with_its_reason(what, text, cause):
    with pytest.raises(InputError, match=cause):
        load(what, text)


@pytest.mark.parametrize("name", CIRCLES)
def test_a_truth_is_interpolated_and_its_velocity_derived(name):
    frame = "ENT FRAME EME2000\n" if name.endswith("cpf") else ""
    op, result = load("TRUTH", sample(name), before=NOON + frame)
    op.execute("RUN 1000")
    assert op["TST"][:3] == pytest.approx(circle(1000)[:3], abs=2e-6) and not result.warnings
    assert op["TST"][3:] == pytest.approx(circle(1000)[3:], abs=2e-8)


def test_a_state_is_taken_from_an_ephemeris_at_the_present_time():
    op, _ = load("STATE", sample("circle.oem"), before="ENT TO 2021-03-14T12:07:00")
    assert op["EST"] == pytest.approx(circle(420), abs=1e-7)


def test_scheduled_observations_are_made_from_a_loaded_truth():
    op, _ = load("TRUTH", sample("circle.oem"))
    op.execute("ENT MNE(X) 0\nOBS GPS X FROM 100 TO 100 EVERY 1\nRUN END")
    assert work_of(op).residuals().rows["observed"] == pytest.approx([circle(100)[0]], abs=1e-7)


def test_sp3_is_earth_fixed_in_gps_time_and_marks_what_is_missing():
    op, result = load("TRUTH", sample("pair.sp3"), "SAT E02", "ENT TO 2021-03-14T11:59:42\nENT FRAME ITRF")
    assert op["TST"] == pytest.approx(-earth_fixed([0], circle(0)[None])[0], abs=1e-9)
    assert truth_of(op).t[[0, -1]].tolist() == [0, 600] and not result.warnings
    assert "1 x positions marked as missing" in result["skipped"]
    op.execute("RUN 300")
    assert op["TST"] == pytest.approx(-earth_fixed([300], circle(300)[None])[0], abs=1e-4)


def test_nothing_is_interpolated_across_a_gap_or_a_jump():
    jumped = table(range(1200, 2400, 60), lambda t: circle(t) + 1).split("\n", 1)[1]
    op, _ = load("TRUTH", table([*range(1200, -1, -60), *range(9000, 10000, 60), 0]) + "\n" + jumped)
    truth = truth_of(op)
    assert len(truth.arcs) == 3 and not truth.covers(5000)
    assert truth.at(1190) == pytest.approx(circle(1190), abs=1e-8)
    assert truth.at(1210) == pytest.approx(circle(1210) + 1, abs=1e-8)


def test_only_the_usable_part_of_an_oem_is_used():
    op, _ = load(
        "TRUTH", sample("circle.oem", ("META_STOP", "USEABLE_STOP_TIME = 2021-03-14T12:47:00\nMETA_STOP"))
    )
    assert truth_of(op).t[-1] == 2820 and truth_of(op).at(2800) == pytest.approx(circle(2800), abs=1e-6)


def test_a_gravity_field_is_fixed_at_the_present_time():
    op, _ = load("GRAVITY", sample("field.gfc"), before="ENT TO 2014-04-02T07:30:00")  # 4.25 years on
    field = work_of(op).setup.loaded["GRAVITY"]
    assert field.C[2, 0] == pytest.approx(-0.484e-3 + 4.25e-9 + 4e-9, abs=1e-13)
    assert (field.S[2, 2], field.mu, field.radius) == (-1.4e-6, 398600.4415, 6378.1363)
    with pytest.raises(InputError, match="lower that first"):
        load("GRAVITY", sample("field.gfc"), before="ENT GRAVITY 4 4")


def test_unnormalised_and_piecewise_fields():
    head = sample("field.gfc").split("end_of_head")[0]
    op, _ = load(
        "GRAVITY", head + "norm unnormalized\nend_of_head\ngfc 2 0 -1e-3 0\ngfc 2 1 0 0\ngfc 2 2 1e-6 0"
    )
    assert work_of(op).setup.loaded["GRAVITY"].C[2] == pytest.approx([-1e-3 / 5**0.5, 0, 1e-6 * 2.4**0.5])
    pieces = (
        "gfct 2 0 -1e-4 0 0 0 20000101.0000 20200101.0000\ngfct 2 0 -2e-4 0 0 0 20200101.0000 20500101.0000"
    )
    op, result = load("GRAVITY", f"{head}format icgem2.0\nend_of_head\n{pieces}")
    assert (
        work_of(op).setup.loaded["GRAVITY"].C[2, 0] == -2e-4 and "lacks 2 coefficients" in result.warnings[0]
    )


def kernel(years=30):
    """An SPK from the year 2000 on, whose series are random."""
    head = struct.pack(
        "<8sII60sIII8s603s28s297s", b"DAF/SPK ", 2, 6, b"", 2, 2, 385, b"LTL-IEEE", b"", FTPSTR, b""
    )
    file = io.BytesIO(head + bytes(2048))
    daf, random, count, interval = DAF(file), np.random.default_rng(1), 12 * years, 31557600 / 12
    for centre, target in ((0, 3), (0, 10), (3, 301), (3, 399)):
        words = [*random.normal(0, 1e5, count * 14), 0.0, interval, 14, count]
        daf.add_array(b"made up", (0.0, count * interval, target, centre, 1, 2), words)
    return file.getvalue()


def test_a_kernel_is_cut_to_twenty_years_and_agrees_with_jplephem(scratch):
    op, result = load("EPHEMERIS", kernel(), before="ENT TO 2015-01-01")
    assert result["years"] == pytest.approx([2005, 2025], abs=0.1)
    day, fraction = 2457100.5, np.array([0.25, 40.5])
    tdb = fraction + erfa.dtdb(day, fraction, 0, 0, 0, 0) / 86400
    with SPK.open(scratch / "file") as spk:
        at = {pair: segment.compute(day, tdb).T.copy() for pair, segment in spk.pairs.items()}
    sun, moon = sun_and_moon(day, fraction, work_of(op).setup.loaded["EPHEMERIS"])
    assert moon == pytest.approx(at[3, 301] - at[3, 399], abs=1e-5)
    assert sun == pytest.approx(at[0, 10] - at[0, 3] - at[3, 399], abs=1e-5)


def test_a_kernel_that_is_damaged_or_of_other_years():
    whole = kernel(years=1)
    looped = whole[:1024] + struct.pack("<d", 2) + whole[1032:]
    for data in (whole[:500], whole[:2000], whole[:-300], looped):
        with pytest.raises(InputError, match="damaged or cut short"):
            load("EPHEMERIS", data, before="")
    with pytest.raises(InputError, match="covers the years 2000 to 2001"):
        load("EPHEMERIS", whole)


def test_all_that_was_loaded_is_in_a_sim_file(scratch):
    op, _ = load("EPHEMERIS", kernel())
    for what, name in (("SITES", "network.snx"), ("TRUTH", "circle.oem"), ("GRAVITY", "field.gfc")):
        (scratch / "file").write_text(sample(name), encoding="utf-8")
        op.execute(f"LOAD {what} file")
    (scratch / "file").unlink()
    op.execute("SAVE all.sim")
    before, after = work_of(op).setup.loaded, work_of(operator("LOAD all.sim")).setup.loaded
    assert set(after) == {"EPHEMERIS", "SITES", "TRUTH", "GRAVITY", "SATELLITE"}
    assert after["SITES"] == before["SITES"] and after["EPHEMERIS"].span == before["EPHEMERIS"].span
