"""AUTO on real data, from the files alone."""

from pathlib import Path

import numpy as np
import pytest

from support import operator, shared

pytestmark = pytest.mark.slow


def auto(*names, known=""):
    folder = shared("")
    op = operator(known)
    return op, op.execute("AUTO " + " ".join(f'"{folder / name}"' for name in names))


def test_w3b():
    _, result = auto("tracking/w3b*")
    assert result.rms["RANGE"] < 6e-3 and result.used > 800 and not result.burns


def test_telstar_whose_ranges_are_round_trips():
    _, result = auto("real/telstar")
    assert result.rms["RANGE"] < 1e-3 and result.used > 540 and not result.burns


def test_lageos_with_its_faulty_passes():
    _, result = auto("real/lageos1", "models")
    assert result.rms["RANGE"] < 2.5e-5 and result.used > 1050 and not result.burns
    sites = [each["site"] for each in result.excluded]
    assert sites.count("7817") == 4 and "1873" in sites
    assert result.reference["DRRMS"] < 1.15e-4  # that orbit is itself turned by 1.7 mas from the sites' frame


def test_delfi_with_its_faulty_pass():
    _, result = auto("real/delfi-c3")  # no file gives the site, which is at 51.9989 N, 4.3734 E
    site = next(command for command in result.commands if command.startswith("SITE")).split()
    assert [float(word) for word in site[2:4]] == pytest.approx([51.9989, 4.3734], abs=0.05)
    assert result.rms["FREQ"] < 10 and result.used > 5400 and result.reference["DRRMS"] < 5


def test_grace_with_no_antenna_offset():
    op, result = auto("real/grace-a")
    assert result.reference["DRRMS"] < min(6e-5, 3 * result.SIGR)
    assert op["ANTENNA"][0] == pytest.approx(0.44e-3, abs=5e-5)


def test_a_small_satellite_on_the_day_of_a_storm():
    head, *rows = shared("real/smallsat/fixes-1.csv").read_text().splitlines()
    Path("day.csv").write_text("\n".join([head, *(row for row in rows if row.startswith("2024-04-19"))]))
    result = operator().execute("AUTO day.csv")
    assert 3**0.5 * result.rms["POS"] < 15e-3 and result.used > 440 and not result.burns


def test_the_two_burns_of_spot_5():
    _, result = auto("real/spot5")
    assert [burn["size"] for burn in result.burns] == pytest.approx([11.74e-6] * 2, rel=0.05)
    for burn, logged in zip(result.burns, ("18:08:24", "18:59:10"), strict=True):
        assert abs(np.datetime64(burn["time"]) - np.datetime64(f"2010-06-28T{logged}")) < np.timedelta64(
            3, "m"
        )


def test_noss_with_no_first_guess():
    op, _ = auto("real/noss/37386.iod", "real/noss/sites.txt")
    by_sgp4 = operator(
        'ENT TO 2019-05-10\nLOAD SITES "{0}/sites.txt"\nLOAD OBS "{0}/37386.iod"\n'
        'LOAD STATE "{0}/37386.tle"\nFIT TLE'.format(shared("real/noss"))
    )
    state = op.execute("PREDICT 2019-05-10T00:00:00")["EST"]
    assert np.linalg.norm(state[:3] - by_sgp4["EST"][:3]) < 2
