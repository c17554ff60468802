"""REWIND, SMOOTH and CHECK on a run that is reopened under changed physics, or with other IERS tables."""

import re

import numpy as np
import pytest

from odpac.commands import InputError
from odpac.engine.astro import orientation
from odpac.engine.astro.ephemeris_table import recent_tables
from odpac.engine.forces import drag
from storage_support import assert_survives_a_sim_file, bits
from support import LOW_ORBIT, operator, work_of

RUN = (
    LOW_ORBIT
    + "ENT GRAVITY 4 4\nENT DRAG 0.02\nENT SIGMA(RANGE) 1 m\nOBS Ott RANGE AZ EL FROM 0 TO 12 h EVERY 30\n"
)


@pytest.fixture
def thicken_the_air(monkeypatch):
    """Makes the density 1 % greater, as a later release might."""
    table = drag.density_table("HARRIS") + np.log([1, 1.01, 1.01])
    return lambda: monkeypatch.setattr(drag, "density_table", lambda name: table)


@pytest.fixture
def install_other_tables(monkeypatch):
    """Moves the pole by 0.01 arcsec and UT1 by 50 ms, which is 16 m at the site."""

    def install():
        day = orientation._day
        monkeypatch.setattr(orientation, "_day", lambda mjd: np.add(day(mjd), [0, 0.01, 0, 0.05, 0, 0]))
        recent_tables.cache_clear()

    yield install
    recent_tables.cache_clear()


def departure_km(result):
    (warning,) = result.warnings
    return float(re.search(r"departs from its record by up to (\S+) km", warning)[1])


@pytest.mark.slow
def test_other_tables_change_nothing_in_a_reopened_run(install_other_tables):
    commands = [
        "SMOOTH",
        "SHOW SMOOTHED(5 h)",
        "CHECK",
        "REWIND 7 h",
        "ENT FRAME ITRF",
        "SHOW EST",
        "RUN END",
        "FIT NOPRIOR",
        "CHECK",
    ]
    first = operator(RUN + "RUN END\nSAVE a.sim")
    expected = [repr(first.execute(command).data) for command in commands]
    install_other_tables()
    assert abs(operator(RUN + "RUN END")["EST"] - operator("LOAD a.sim")["EST"]).max() > 1e-5
    second = operator()
    assert "The file's own is kept" in second.execute("LOAD a.sim").warnings[0]
    for command, data in zip(commands, expected, strict=True):
        result = second.execute(command)
        assert repr(result.data) == data and not result.warnings, command
    assert bits(second) == bits(first)


def test_a_run_that_goes_on_under_other_tables_keeps_both(install_other_tables):
    operator(RUN + "RUN END\nSAVE a.sim")
    install_other_tables()
    op = operator("LOAD a.sim\nENT DT 1 h\nRUN 12 d\nSAVE b.sim")
    stored = work_of(operator("LOAD b.sim")).setup.earth_orientation
    is_old = np.isin(stored.days, work_of(op).setup.earth_orientation.days)
    installed = (stored.values == orientation.daily_values(stored.days)).all(axis=1)
    assert is_old.sum() < 12 < len(is_old) and installed.tolist() == (~is_old).tolist()
    assert bits(operator("LOAD b.sim\nREWIND 11 d\nRUN 12 d")) == bits(op)


def test_rewind_gives_the_recorded_states_and_says_how_far_the_replay_departs(thicken_the_air):
    recorded = operator(RUN + "RUN END\nSAVE a.sim\nREWIND 7 h\nEXPORT OBS old.csv")
    thicken_the_air()
    op = operator("LOAD a.sim")
    said = departure_km(op.execute("REWIND 7 h"))
    assert op["EST"].tolist() == recorded["EST"].tolist() and op["TST"].tolist() == recorded["TST"].tolist()
    assert op["P"] == pytest.approx(recorded["P"], rel=0.01)
    assert (
        work_of(op).history.residuals().rows.tobytes() == work_of(recorded).history.residuals().rows.tobytes()
    )

    # The same observations, filtered anew with the thicker air, part from the record by just so much.
    anew = operator(RUN + "OBS CLEAR\nENT TST NONE\nLOAD OBS old.csv\nENT DT 30\nRUN 7 h")
    old, new = (work_of(each).history.table("EST.X", "EST.Y", "EST.Z") for each in (recorded, anew))
    assert said == pytest.approx(np.linalg.norm(new[-800:] - old[-800:], axis=1).max(), rel=0.02)


@pytest.mark.slow
def test_a_replay_that_departs_never_passes_for_the_record(thicken_the_air):
    assert "departure" not in operator(RUN + "RUN END\nSAVE a.sim").execute("SMOOTH").data
    thicken_the_air()
    op = operator("LOAD a.sim")
    assert departure_km(check := op.execute("CHECK")) > 1e-4 and "healthy" not in repr(check.blocks)
    smooth = op.execute("SMOOTH")
    assert departure_km(smooth) == pytest.approx(smooth["departure"]["distance"], rel=0.01)
    assert smooth["consistency"] is None and smooth["breaks"] == [] and "agree" not in repr(smooth.blocks)
    with pytest.raises(InputError, match="could not be taken again"):
        op["CONSISTENCY"]
    assert op.execute("EXPORT EPHEMERIS a.oem EVERY 600").warnings
    assert_survives_a_sim_file(op)
    assert op.execute("REWIND\nRUN END\nSMOOTH")["consistency"]["passed"]


def test_check_says_when_a_fit_no_longer_gives_its_residuals(thicken_the_air):
    assert not operator(RUN + "FIT\nSAVE a.sim").execute("CHECK").warnings
    thicken_the_air()
    assert "depart from the recorded ones by up to" in operator("LOAD a.sim").execute("CHECK").warnings[0]
