"""The benchmark's own side of its jobs keeps working. Nothing here is timed."""

import importlib
import json
import math

import pytest
from earth_support import reference

from support import ROOT, shared


@pytest.fixture
def answer(monkeypatch, scratch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    jobs, ours = importlib.import_module("jobs"), importlib.import_module("with_odpac")

    def run(name):
        case = json.loads(json.dumps(jobs.as_data(jobs.JOBS[name](scratch))))
        return case, *ours.prepare(case, None)()

    return run


def test_the_prediction_is_the_reference_case(answer):
    case = reference("propagation.json")[1]
    assert math.dist(answer("predict")[1], case["final_state"][:3]) < case["within_km"]


def test_the_filter_takes_648_ranges_down_to_their_noise(answer):
    case, _, rms = answer("ekf")
    assert len(case["observations"]) == 648
    assert rms == pytest.approx(7.62e-3, rel=0.1)


def test_the_week_of_passes_has_skyfields_rises_and_sets(monkeypatch):
    pytest.importorskip("skyfield")
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    job = importlib.import_module("passes")
    assert sorted(job._with_odpac()()) == pytest.approx(sorted(job._with_skyfield()()), abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "fault", "seed"),
    [
        ("LAGEOS-2", "site bias", 5000),
        ("LAGEOS-2", "bad pass", 5001),
        ("LAGEOS-2", "time bias", 6002),
        ("Telstar 11N", "west longitude", 5001),
        ("W3B", "outliers", 5000),
    ],
)
def test_a_simple_fault_in_real_data_is_not_taken_for_a_rich_one(monkeypatch, name, fault, seed):
    shared("real")
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    assert importlib.import_module("check").outcome(name, fault, seed) == "right"
