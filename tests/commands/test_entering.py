"""ENT and SHOW: what goes in comes out, in the right frame and unit."""

import numpy as np
import pytest

from odpac.commands import InputError
from support import LOW_ORBIT, operator, work_of


@pytest.mark.parametrize(
    ("command", "name", "expected"),
    [
        ("ent dt = 2 min", "DT", 120),
        ("ENT DT=1D1", "DT", 10),
        ("ENT DT 4h", "DT", 14400),
        ("ENT DT 1d", "DT", 86400),
        ("ENT EST 7000,0,0, 0 7.5 0", "EST", [7000, 0, 0, 0, 7.5, 0]),
        ("ENT EST 7e6 0 1 m 0 7500 −1 m/s", "EST", [7000, 0, 0.001, 0, 7.5, -0.001]),
        ("ENT EST(2) 4000", "EST(1:2)", [4667, 4000]),
        ("ENT EST (4:6) 1 2 3000 m/s", "EST(VZ)", 3),
        ("ENT P(1,4) 5e-6", "P(4,1)", 5e-6),
        ("ENT P(1, 4) 5 m2/s", "P(X,VX)", 5e-6),
        ("ENT P(1:2,1:2) 4 1 1 9", "P(2,1:3)", [1, 9, 0]),
        ("ENT P DIAG 1 2 3 m2 4 5 6 m2/s2", "P(5,5)", 5e-6),
        ("ENT R(RANGE) 25 m2", "SIGMA(RANGE)", 0.005),
        ("ENT SIGMA(AZ,ott) 36 arcsec", "R(AZ, OTT)", 1e-4),
        ("ENT SIGMA(AZ,ott) 36 arcsec", "SIGMA(AZ)", 0.02),
        ("ENT SIGMA(POS) 3 m", "SIGMA(Y)", 0.003),
        ("ENT SIGMA(RANGE) 3 m", "MNE(RANGE,OTT)", 0.003),
        ("ENT MNE(RANGE) 0", "MNE(RANGE)", 0),
        ("ENT SIM.BIAS(RANGE) 5 m", "BIAS(RANGE)", 0),
        ("ENT BIAS(RANGE) 5 m", "SIM.BIAS(RANGE,OTT)", 0.005),
        ("ENT SIM.GRAVITY 8 8", "GRAVITY", [2, 0]),
        ("ENT SIM.ACCEL 1 2 3 mm/s2\nENT ACCEL(2) 0", "SIM.ACCEL", [1e-6, 0, 3e-6]),
        ("ENT SNC(4,4) 1e-16", "Q(4,4)", 60e-16),
        ("ENT P SIGMA 1 2 3 4 5 6", "SIGV", 77**0.5),
    ],
)
def test_numbers(command, name, expected):
    assert operator(LOW_ORBIT + command)[name] == pytest.approx(expected, rel=1e-12, abs=1e-30)


def test_words_and_dates():
    op = operator("ENT EPOCH 44058.5\nENT frame tod\nENT SUN on\nENT GATE OFF")
    assert [op[name] for name in ("T0", "FRAME", "SUN", "GATE")] == [
        "1979-07-04T12:00:00.000",
        "TOD",
        True,
        None,
    ]


def test_keys_are_the_names_as_asked():
    assert list(operator(LOW_ORBIT).execute("show dr, p( 1, 2 ) sim.sun").data) == ["DR", "P(1,2)", "SIM.SUN"]


def test_an_array_is_the_callers_own():
    op = operator(LOW_ORBIT)
    op["P"][:] = op["EST"][:] = 0
    assert op["P(1,1)"] == pytest.approx(0.01) and op["EST(1)"] == 4667


def test_elements_of_a_known_orbit():
    op = operator("ENT MU 398600\nENT EST ELEMENTS 7000 0 90 90 0 90 deg")
    assert op["EST"] == pytest.approx([0, 0, 7000, 0, -((398600 / 7000) ** 0.5), 0], abs=1e-9)
    op.execute("ENT EST ELEMENTS 8e6 m 0.1 0.5 1 2 3 rad\nENT EST(2) ELEMENTS 0.2")
    assert op["EST ELEMENTS"] == pytest.approx([8000, 0.2, *np.degrees([0.5, 1, 2, 3])])


def test_ric_axes():
    op = operator("ENT EST 0 7000 0 -7.5 0 0\nENT P SIGMA 1 2 3 4 5 6 RIC")
    assert op["P SIGMA"] == pytest.approx([2, 1, 3, 5, 4, 6])
    assert np.diag(op["P RIC"]) == pytest.approx([1, 4, 9, 16, 25, 36])


@pytest.mark.parametrize("frame", ["EME2000", "MOD", "TOD", "TEME", "ITRF"])
def test_frame_changes_the_view_and_not_the_state(frame):
    op = operator(LOW_ORBIT)
    before = op["EST"], op["P"]
    op.execute(f"ENT FRAME {frame}")
    assert np.linalg.norm(op["EST"] - before[0]) > 1e-5
    op.execute(
        f"ENT EST {' '.join(map(str, op['EST']))}\nENT P {' '.join(map(str, op['P'].flat))}\nENT FRAME GCRF"
    )
    assert op["EST"] == pytest.approx(before[0], rel=1e-13)
    assert op["P"] == pytest.approx(before[1], abs=1e-16)


def test_the_order_of_entry_does_not_matter():
    lines = ["ENT TO 1990-01-01", "ENT EST 7000 0 0 0 7.5 0", "ENT P DIAG 1 2 3 4 5 6"]
    first, second = (operator("\n".join(["ENT FRAME TOD", *order])) for order in (lines, lines[::-1]))
    for op in (first, second):
        op.execute("ENT FRAME GCRF")
    assert first["EST"] == pytest.approx(second["EST"], abs=1e-11)
    assert first["P"] == pytest.approx(second["P"], abs=1e-13)


def test_q_brogan_is_the_published_matrix():
    h, w, sigma = 517.0, 7.292115e-5, 1e-9
    Q = operator(f"{LOW_ORBIT}ENT FRAME TOD\nENT DT {h}\nENT Q BROGAN {sigma}")["Q"] / sigma**2
    rv = h**3 / 2 * np.eye(3) + w * h**4 / 2 * np.array([[0, -1, 0], [1, 0, 0], [0, 0, 0]])
    vv = h**2 * np.diag([1 + (w * h) ** 2, 1 + (w * h) ** 2, 1])
    assert Q == pytest.approx(np.block([[h**4 / 4 * np.eye(3), rv], [rv.T, vv]]), rel=1e-6, abs=1e-2)


def test_q_white_on_ric_axes():
    Q = operator(LOW_ORBIT + "ENT DT 10\nENT Q WHITE 1 2 3 m2/s3 RIC")["Q RIC"]
    assert Q == pytest.approx(np.kron([[1000 / 3, 50], [50, 10]], np.diag([1e-6, 2e-6, 3e-6])), abs=1e-17)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("RNU 600", "Did you mean RUN"),
        ("ENT GRAVTY 4 4", "Did you mean GRAVITY"),
        ("ENT FRAME TDO", "Did you mean TOD"),
        ("ENT SIGMA(RNAGE) 1", "Did you mean RANGE"),
        ("ENT SIGMA(RANGE,OT) 1", "Did you mean Ott"),
        ("ENT P SIGAM 1 1 1 1 1 1", "Did you mean SIGMA"),
        ("ENT EST ELEMNTS 7000 0 0 0 0 0", "Did you mean ELEMENTS"),
        ("ENT DT 5 sek", "did you mean the unit sec"),
        ("OBS RANGE FROM 0 TO 10 EVERY 1", "a site and then a type"),
        ("SAVE " + "x" * 400, "cannot be the name of a file"),
        ("RUN NXET", "Did you mean NEXT"),
        ("OBS OTT RANGE FORM 0 TO 10 EVERY 1", "Did you mean FROM"),
        ("LOAD OSB file.csv", "Did you mean OBS"),
        ("ENT EST 1 2 3", "takes 6 values, but 3"),
        ("ENT EST 7000 0 0 0 7.5 0 0", "takes 6 values, but 7"),
        ("ENT EST 7000 0 0 0 nan 0", "expected a number"),
        ("ENT EST(1) 1e999", "too large"),
        ("ENT DT 1 2", "too many values"),
        ("ENT DT", "value is missing"),
        ("ENT DT 0", "greater than 0"),
        ("ENT DT 5 km", "wrong kind of unit"),
        ("ENT EST 7000 0 0 0 7500 0 m/s", "wrong kind of unit"),
        ("ENT DT 1,5", "decimal comma"),
        ("ENT EST 7000,5 0,5 7,5", "one number or two"),
        ("ENT TO 03/04/2021", "day-first or month-first"),
        ("ENT TO 2021-02-30", "not a date"),
        ("ENT EST(0) 1", "use 1 to 6"),
        ("ENT EST(7) 1", "use 1 to 6"),
        ("ENT P(1) 1", "takes two"),
        ("ENT DT(1) 1", "no elements"),
        ("SHOW DT(1)", "no index"),
        ("ENT P 1 1 1 1 1 1", "write DIAG"),
        ("ENT P(1,4) 1", "positive semidefinite"),
        ("ENT P(1,1) -1", "cannot be negative"),
        ("ENT P SIGMA 1 1 1 1 1 -1", "cannot be negative"),
        ("ENT P(1:2,1:2) 1 0.1 0.2 1", "symmetric"),
        ("ENT P(1:3,1:3) 1 .9 -.9 .9 1 .9 -.9 .9 1", "contradict"),
        ("ENT EST 6000 0 0 0 7.5 0", "inside the Earth"),
        ("ENT TST ELEMENTS 7000 1.5 0 0 0 0", "do not make an orbit"),
        ("ENT GRAVITY 71 71", "70"),
        ("ENT MRS 1.5", "whole number"),
        ("ENT SIGMA 1", "needs a type"),
        ("ENT SIM.DT 1", "leave out SIM"),
        ("ENT DR 1", "read only"),
        ("ENT Q(1,1) 1", "SNC"),
        ("ENT TO 2021-01-01", "once the run has begun"),
        ("RUN 30", "in the past"),
        ("RUN 1e12", "10,000,000"),
        ("STEP 1e9", "10,000,000"),
        ("STEP 0", "at least 1"),
        ("RUN END", "no observation lies ahead"),
        ("RUN 600 700", "should end before '700'"),
        ("OBS OTT RANGE FROM 0 TO 100 EVERY 10", "in the past"),
        ("OBS OTT RANGE FROM 200 TO 100 EVERY 10", "lies before"),
        ("OBS OTT RANGE FROM 100 TO 1e9 EVERY 1", "5,000,000"),
        ("SITE A 95 0 0", "between -90 and 90"),
        ("SITE A 45 0 83", "Is it 83 m"),
        ("SITE A XYZ 6378137 0 0", "not on the ground"),
        ("SHOW RMS(RANGE)", "no RANGE observation"),
        ("SHOW P(1,2", "never closed"),
        ("RUN $later", "LET later"),
    ],
)
def test_bad_input_says_why_and_changes_nothing(command, message):
    op = operator(LOW_ORBIT + "RUN 60")
    before = work_of(op)
    with pytest.raises(InputError, match=message):
        op.execute(command)
    assert work_of(op) is before
