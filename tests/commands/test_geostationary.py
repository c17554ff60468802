"""The table of the 1982 geostationary study: medians over seeds at 14470 s, and the filter's own sigma."""

import numpy as np
import pytest

from odpac.sessions.examples import FOLDER
from support import operator

CTS = f'DO "{FOLDER}/data/cts-models.odp"\nDO "{FOLDER}/data/cts-truth.odp"\nENT STM EXP\n'
IDEAL = CTS + (
    "ENT TST 42164.182266336229 0 0 0 3.0746610200852333 0\n"
    "ENT EST 42167.761761866179 0 0 0 3.0749065913490372 0\n"
)
TWO_SPANS = f'DO "{FOLDER}/data/cts-two-spans.odp"'
SEEDS = 21


def two_body(side):
    return "".join(f"ENT {side}{each}\n" for each in ("GRAVITY 0 0", "SUN OFF", "MOON OFF", "SRP 0"))


def over_seeds(setup, run=TWO_SPANS, ndpk=0, seeds=SEEDS):
    runs = [operator(f"{setup}\nENT MRS {seed}\n{run}", ndpk=ndpk) for seed in range(seeds)]
    return np.array([[op["DR"], 1e4 * op["DV"], op["SIGR"]] for op in runs])


def test_without_observations():
    op = operator(
        CTS + "ENT DT 517\nRUN 5170\nENT DT 10\nRUN 5660\nENT DT 323\nRUN 8890\nENT DT 10\nRUN 9380"
    )
    op.execute("ENT DT 509\nRUN 14470")
    assert [op["DR"], 1e4 * op["DV"]] == pytest.approx([3.625, 2.881], abs=0.002)
    assert op["SIGR"] == pytest.approx(10.49, abs=0.01)


@pytest.mark.slow
# The spread of DR over seeds is about 0.13 km, so a median of 21 has a standard error of 0.035 km.
@pytest.mark.parametrize(
    ("setup", "ndpk", "dr", "dv", "sigr"),
    [
        (CTS, 0, 2.67, 2.23, 4.152),
        (CTS, 518, 2.66, 2.22, 3.617),
        (CTS + "ENT STM VARIATIONAL", 0, 2.67, 2.23, 4.125),
        (CTS + "ENT Q BROGAN 0", 0, 2.67, 2.23, 4.15),
        (CTS + "ENT Q BROGAN 1e-8", 0, 2.67, 2.23, 4.16),
        (CTS + "ENT Q BROGAN 1e-7", 0, 2.75, 2.21, 4.96),
        (IDEAL, 0, 0.12, 0.16, 4.199),
        (IDEAL + two_body(""), 0, 0.12, 0.16, 4.199),
        (IDEAL, 518, 0.17, 0.17, 3.913),
        (IDEAL + two_body("EST."), 0, 0.41, 0.39, 4.199),
        (IDEAL + two_body("SIM."), 0, 0.53, 0.46, 4.199),
    ],
    ids=lambda value: "setup" if isinstance(value, str) else None,
)
def test_table(setup, ndpk, dr, dv, sigr):
    median = np.median(over_seeds(setup, ndpk=ndpk), axis=0)
    assert median[:2] == pytest.approx([dr, dv], abs=0.1)
    assert median[2] == pytest.approx(sigr, abs=0.007)


@pytest.mark.slow
def test_large_process_noise_makes_it_worse():
    dr, dv, sigr = np.median(over_seeds(CTS + "ENT Q BROGAN 1e-6", seeds=41), axis=0)
    assert (dr, dv, sigr) == (
        pytest.approx(3.9, rel=0.2),
        pytest.approx(3.3, rel=0.2),
        pytest.approx(22.9, abs=0.1),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("q", "dr", "within", "sigr"), [("BROGAN 9.80665e-10", 1.94, 0.2, 3.47), ("NONE", 0.31, 0.2, 0.430)]
)
def test_a_whole_day(q, dr, within, sigr):
    day = f'DO "{FOLDER}/data/cts-all-spans.odp"\nENT DT 500\nRUN END'
    median = np.median(over_seeds(f"{CTS}ENT STM VARIATIONAL\nENT Q {q}", day, seeds=11), axis=0)
    assert median[0] == pytest.approx(dr, abs=within)
    assert median[2] == pytest.approx(sigr, rel=0.01)
