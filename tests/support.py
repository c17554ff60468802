"""Helpers shared by the tests."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def shared(name):
    """A file that may not be redistributed, from the folder `shared` beside the checkout; else skip."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}, which is not part of the project")
    return path


def operator(commands="", **values):
    """An Interpreter that has carried out some commands."""
    from odpac.commands import Interpreter

    op = Interpreter(values)
    op.execute(commands)
    return op


def work_of(op):
    """The whole of an Interpreter's present work, which the public interface does not offer."""
    return op._executor.work


# A low orbit with a site under its first pass, a truth, a first guess and a prior.
LOW_ORBIT = """
ENT TO 2020-03-01T00:00:00
ENT GRAVITY 2 0
SITE Ott 45.3472 -75.8903 83 m
ENT TST 4666.935899 3986.754281 3088.698261 -5.312935 2.430345 4.892190
ENT EST 4667.0 3986.7 3088.75 -5.3130 2.4303 4.8922
ENT P SIGMA 100 100 100 m 0.1 0.1 0.1 m/s
ENT SIGMA(RANGE) 10 m
ENT SIGMA(AZ) 0.02
ENT SIGMA(EL) 0.02
"""
