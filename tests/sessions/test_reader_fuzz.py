"""Whatever is done to a file, LOAD ends in a result that is finite or in a clear error."""

import random
import re
from contextlib import suppress

import numpy as np
import pytest
from format_support import NOON, SAMPLES, load, sample

from odpac.engine.core.errors import InputError, OdpacError
from odpac.sessions.formats.registry import FORMATS
from support import work_of

USES = sorted({use for each in FORMATS for use in each.serves})
NAMES = sorted(path.name for path in SAMPLES.iterdir())
NASTY = [
    "",
    "0",
    "-1",
    "1e99",
    "1e-320",
    "1e400",
    "nan",
    "9" * 5000,
    "²",
    "٣",
    '"',
    "=",
    ",",
    ";",
    "\t",
    "\n",
    " ",
]
NASTY += [
    "<",
    "[s]",
    "#",
    "2199-12-31T23:59:60",
    "1900-01-01",
    "1/2/03",
    "km",
    "RTN",
    "ITRF",
    "TDB",
    "1,2",
    ".",
]


def damaged(text, chance):
    pieces = re.split(chance.choice([r"(\n)", r"([\s,<>=]+)", r"([\s,<>=]+)", r"(\W)"]), text)
    for _ in range(chance.choice([1, 1, 2, 4])):
        at, other = chance.randrange(len(pieces)), chance.choice(pieces)
        pieces[at] = chance.choice([chance.choice(NASTY)] * 3 + [other, pieces[at] + other, ""])
    whole = "".join(pieces)
    return whole[: chance.randrange(len(whole) + 1)] if chance.random() < 0.1 else whole


def numbers_in(work):
    setup = work.setup
    yield from (setup.observations.rows[name] for name in ("t", "value", "sigma", "modulus", "interval"))
    yield from (site.xyz or site.geodetic for site in setup.sites.values())
    yield from [setup.loaded["TRUTH"].states] if "TRUTH" in setup.loaded else []
    yield from [setup.loaded["GRAVITY"].C] if "GRAVITY" in setup.loaded else []
    yield from (each for each in (work.state.estimate or ())[:2] if each is not None)


def readings_of(name):
    """Each word of LOAD that takes a sample, with the commands that it may follow."""
    found = []
    for use in USES:
        for before in (NOON, ""):
            with suppress(InputError):
                load(use, sample(name), "", before)
                found.append((use, before))
    return found


@pytest.mark.slow
@pytest.mark.parametrize("rounds", [300])
@pytest.mark.parametrize("name", NAMES)
def test_a_damaged_file(name, rounds):
    chance, readings, loaded = random.Random(name), readings_of(name), 0
    assert readings, "no LOAD takes this sample as it is"
    for _ in range(rounds):
        text, (use, before) = damaged(sample(name), chance), chance.choice(readings)
        try:
            op, _ = load(use, text, "", before)
        except OdpacError as error:
            assert len(str(error)) < 2000, text
        else:
            loaded += 1
            assert all(np.isfinite(each).all() for each in numbers_in(work_of(op))), text
    assert 0 < loaded < rounds
