"""The set-ups of Li (1980) and Sinha (1978), for the tests of the estimators."""

from pathlib import Path

import numpy as np

from odpac.sessions.examples import FOLDER
from support import operator

MU, RADIUS, J2 = 398600.0, 6378.166, 1.08265e-3
LI_TRUE = (
    3.066694035,
    1.198952484e-2,
    -1.425617897e-4,
    -8.431775050e-4,
    -7.622086208e-4,
    -0.6616178898,
    0.7498403003,
)
LI_ESTIMATE = (3.066694, 2.53382e-2, -0.1335137, -8.152435e-4, -7.937526e-4, -0.6616458, 0.7497742)
SINHA = (3.074656, 0, 0, -0.007853901, 0, 0.865998694, 0.499984579)
SINHA_EPOCH = "1970-11-30T11:08:21.6994"
TWO_STATE = FOLDER / "data" / "li-two-state.py"
NOISE_FREE = "ENT MNE(EL) 0\nENT MNE(AZ) 0\nENT MNE(RANGE) 0\n"


def written(values):
    return " ".join(repr(float(value)) for value in np.ravel(values))


def gravity_file(degree, terms):
    """A field with Li's constants, whose `terms` give C and S by degree and order. The rest are 0."""
    lines = [
        f"product_type gravity_field\nmodelname LI\nearth_gravity_constant {MU * 1e9}\nradius {RADIUS * 1e3}",
        f"max_degree {degree}\nnorm fully_normalized\nend_of_head",
    ]
    for n in range(2, degree + 1):
        lines += [f"gfc {n} {m} {written(terms.get((n, m), (0, 0)))}" for m in range(n + 1)]
    path = Path(f"li-{degree}-{max(terms)[1]}.gfc")
    path.write_text("\n".join(lines) + "\n", encoding="ascii")
    return path


def li_orbit(commands=""):
    """An operator with Li's site, noise and true state, and his own J2."""
    field = gravity_file(2, {(2, 0): (-J2 / 5**0.5, 0)})
    return operator(f'DO "{FOLDER / "data" / "li-orbit.odp"}"\nLOAD GRAVITY {field}\n{commands}')


def drawn_runs(op, sigmas, seeds):
    """Yield the operator after one run to the end for each seed, with the truth drawn about its TST."""
    mean = op["TST"]
    op.execute(f"ENT EST {written(mean)}\nENT P SIGMA {written(sigmas)}\nKEEP start")
    for seed in seeds:
        truth = mean + np.random.default_rng(seed).normal(size=len(mean)) * sigmas
        op.execute(f"RESTORE start\nENT MRS {seed}\nENT TST {written(truth)}\nRUN END")
        yield op


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def plant(source, commands=""):
    """An operator that has loaded a model from its source."""
    Path("plant.py").write_text(source, encoding="utf-8")
    return operator(f"LOAD MODEL plant.py\n{commands}")
