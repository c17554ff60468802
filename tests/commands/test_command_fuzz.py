"""Whatever is typed ends in a result or a plain error, and an error leaves the work as it was."""

import contextlib
import random
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odpac.commands import InputError, OdpacError
from odpac.commands.registry import VERBS
from odpac.commands.script import lines_of
from odpac.commands.variables import variables
from odpac.commands.words import Words
from support import LOW_ORBIT, operator, work_of

# Studies start other processes, and a mangled address must not be dialled.
LEFT_OUT = ("SWEEP", "MONTE", "CLUSTER")
EXAMPLES = sorted(
    {
        line
        for entry in (
            *variables().values(),
            *VERBS.values(),
        )  # asking for the variables registers the verbs too
        for line in entry.example.splitlines()
        if not line.startswith("DO") and not any(word in line for word in LEFT_OUT)
    }
)
NUMBERS = [
    "0",
    "-0",
    "-1",
    "2",
    "0.5",
    "1e-300",
    "1e-12",
    "1e9",
    "-1e15",
    "1e30",
    "1e300",
    "1e999",
    "nan",
    "1,5",
]
ODD = [
    "(",
    ")",
    "()",
    "(1)",
    "(1:9,X)",
    '"',
    '""',
    "=",
    "<",
    "$",
    "$x",
    ":",
    ".",
    "+",
    "²",
    "٣",
    "[b]",
    "\x1b",
    "9" * 400,
]
WORDS = sorted({word for line in EXAMPLES for word in line.split()})
STARTS = {
    "fresh": "",
    "filtered": LOW_ORBIT
    + "OBS OTT RANGE AZ EL FROM 400 TO 900 EVERY 50\nSOLVE BIAS(RANGE)\nRUN 600\nKEEP a",
    "fitted": LOW_ORBIT + "OBS OTT RANGE AZ EL FROM 400 TO 900 EVERY 50\nENT FRAME ITRF\nFIT",
    "formation": "ENT MODEL FORMATION\nRUN 2",
    "four-body": "ENT MODEL FOURBODY\nSTEP 5",
    "three-body": "ENT MODEL CR3BP",
}


def mangled(rng):
    words = rng.choice(EXAMPLES).split()
    for _ in range(rng.choice([0, 1, 1, 1, 2])):
        at, new = rng.randrange(len(words)), rng.choice(rng.choice([NUMBERS, NUMBERS, ODD, WORDS]))
        at = max(at, rng.randrange(len(words)))  # spare the verb, mostly
        words[at : at + 1] = rng.choice([[new], [new], [new], [words[at], new], [words[at] + new], [""]])
    return " ".join(words)


def carry_out(op, line):
    before = work_of(op)
    impatience = threading.Timer(0.3, op._executor.monitor.stop.set)  # a long run is fine, but not here
    impatience.start()
    try:
        op.execute(line)
    except InputError as error:
        assert str(error) and (work_of(op) is before or "last whole step" in str(error)), line
    except OdpacError as error:
        assert str(error), line
    finally:
        impatience.cancel()
    estimate, truth = work_of(op).state.estimate, work_of(op).state.truth
    for array in (truth, *(estimate[:2] if estimate else ())):
        assert array is None or np.isfinite(array).all(), line


def fuzz(start, seed, rounds):
    op = operator(STARTS[start])
    first, rng = op._executor.session, random.Random(seed)
    for _ in range(rounds):
        op._executor.session = first
        lines = [mangled(rng), mangled(rng), rng.choice(["STEP 2", "SHOW", "PREDICT +1", mangled(rng)])]
        for line in lines:
            try:
                carry_out(op, line)
            except Exception as error:
                error.add_note(f"from {start}: {lines}")
                raise


@pytest.mark.parametrize("start", STARTS)
def test_mangled_examples(start):
    fuzz(start, 0, 60)


@pytest.mark.slow
@pytest.mark.parametrize("start", STARTS)
def test_many_mangled_examples(start):
    fuzz(start, 1, 700)


@given(st.text(st.sampled_from("ENT P(1,2)=<>\"'#\\$ \t\r\n.-e") | st.characters(), max_size=40))
def test_any_text_splits_into_words_in_order(text):
    for line in lines_of(text):
        with contextlib.suppress(InputError):
            words = Words(line.text).all
            assert all(word.text in line.text[word.start : word.end] for word in words)
            assert [word.start for word in words] == sorted({word.start for word in words})
