"""Residuals, errors and sigmas are shown in a unit that suits them, and handed over in the default one."""

import pytest

from odpac.commands.sizes import rescaled, sized
from support import LOW_ORBIT, operator


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (-5.769e-6, "km", "-5.769 mm"),
        (1.2e-5, "km/s", "12 mm/s"),
        (3e-11, "km/s2", "30 nm/s2"),
        (1.15, "km", "1.15 km"),
        (42.0, "km", "42 km"),
        (0.011, "deg", "11 mdeg"),
        (0.0, "km", "0 km"),
        (7200.0, "s", "7200 s"),
        (1e-9, "furlong", "1e-09 furlong"),
        (float("inf"), "km", "inf km"),
    ],
)
def test_a_size_takes_the_unit_that_suits_it(value, unit, text):
    assert sized(value, unit) == text


def test_a_type_has_one_unit_which_one_bad_site_does_not_set():
    sizes = [(1e-18, 4e-6), (-2e-6, 9e-6), (3.0, 5.0), (None, None)]
    records = [{"type": "RANGE", "unit": "km", "mean": mean, "rms": rms} for mean, rms in sizes]
    shown = [(each["mean"], each["rms"], each["unit"]) for each in rescaled(records, ["mean", "rms"], 3)]
    assert shown == [(0, 4, "mm"), (-2, 9, "mm"), (3e6, 5e6, "mm"), (None, None, "mm")]


def test_replies_change_their_unit_and_data_do_not():
    op = operator(LOW_ORBIT + "ENT P SIGMA 3 4 12 mm 1 1 1 mm/s\nENT SIGMA(RANGE) 2 cm")
    result = op.execute("SHOW SIGR SIGMA(RANGE) P SIGMA")
    assert (result["SIGR"], result["SIGMA(RANGE)"]) == pytest.approx((13e-6, 2e-5))
    assert result["PSIGMA"][:3] == pytest.approx([3e-6, 4e-6, 12e-6])
    assert [block.text for block in result.blocks[:2]] == ["SIGR = 13 mm", "SIGMA(RANGE) = 20 mm"]
    assert result.blocks[2].rows[2] == ["Z", pytest.approx(12), "mm"]
    assert "SIGR 13 mm" in str(op.execute("SHOW"))


def test_a_telescope_s_angles_are_in_arcsec_and_an_antenna_s_in_mdeg():
    op = operator("DO leo-pass\nREWIND\nOBS OTT RA DEC FROM 0 TO 20 min EVERY 30")
    op.execute("ENT SIGMA(RA) 2 arcsec\nENT SIGMA(DEC) 2 arcsec\nSOLVE BIAS(DEC) SIGMA 5 arcsec")
    for command in ("FIT", "SHOW PASSES", "SHOW RESIDUALS", "PLOT RESIDUALS", "SHOW SIGMA"):
        lines = str(op.execute(command)).splitlines()
        for name, unit in (("DEC", "arcsec"), ("AZ", "mdeg")):
            own = [line for line in lines if name in line]
            assert own and all(unit in line for line in own), (command, own)
    assert op["SIGMA(DEC)"] == pytest.approx(2 / 3600)


def test_a_bias_is_shown_in_the_unit_that_suits_it():
    op = operator("DO leo-pass\nENT EST.BIAS(RANGE) 25 mm\nENT SIM.BIAS(RANGE) 3 m")
    assert str(op.execute("SHOW BIAS(RANGE)")).strip() == "BIAS(RANGE) = 25 mm (the simulator has 3 m)"
    assert op["BIAS(RANGE)"] == pytest.approx(25e-6)


def test_a_wide_sigma_is_not_reported_as_a_residual_off_the_scale():
    op = operator("ENT EST 7000 0 0 0 7.5 0\nENT P SIGMA 1 1 1 m 1 1 1 mm/s")
    x = op.table("EPHEMERIS TO 1200 EVERY 60")
    fixes = {"t": x["t"], "site": "GPS", "type": "X", "value": x["x"] + 1e-3, "sigma": [1e-3] * 20 + [5]}
    op.load("OBS", fixes)
    assert "off scale" not in str(op.execute("RUN END\nPLOT RESIDUALS"))
