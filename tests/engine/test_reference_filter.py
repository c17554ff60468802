"""The reference filter of CHECK against dense linear algebra on the joint covariance of all the rows."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from odpac.engine.diagnosis.recursions import sparse_model
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.statistics import excess, onset, run_lengths

NODES, STATE, SIZE = 7, 4, 7  # the last three elements are parameters


def problem(seed):
    rng = np.random.default_rng(seed)
    node = np.sort(rng.integers(0, NODES, 12))
    transitions = np.eye(STATE, SIZE) + 0.3 * rng.normal(size=(NODES, STATE, SIZE)) * (np.arange(SIZE) < 6)
    noise, kept, wander = (
        0.2 * rng.normal(size=(NODES, STATE, 2)),
        np.ones((NODES, SIZE)),
        np.zeros((NODES, SIZE)),
    )
    kept[1:, STATE:], wander[1:, STATE:] = rng.choice([0, 0.6, 1, 1], (2, NODES - 1, SIZE - STATE))
    transitions[0], noise[0] = np.eye(STATE, SIZE), 0
    partials = rng.normal(size=(12, SIZE)) * (rng.random((12, SIZE)) < 0.7)
    return SimpleNamespace(
        sparse=sparse_model(transitions, kept, node, partials),
        prior=rng.normal(size=(SIZE, SIZE)),
        transitions=transitions,
        kept=kept,
        noise=noise,
        wander=wander,
        shifts=rng.normal(size=(NODES, SIZE)),
        states=np.zeros((NODES, SIZE)),
        node=node,
        partials=partials,
        residuals=rng.normal(size=12),
        variances=rng.uniform(0.1, 1, 12),
        curvature=np.zeros(12),
        ignored=np.zeros(12, bool),
        driven=[2, 3],
    )


def dense(linear):
    """The maps from a jump at every node to all the states and to all the rows, and the jumps' covariance."""
    spread = np.eye(NODES * SIZE).reshape(NODES, SIZE, -1)
    for k in range(1, NODES):
        spread[k] += np.vstack([linear.transitions[k], np.diag(linear.kept[k])[STATE:]]) @ spread[k - 1]
    jumps = np.zeros((NODES, SIZE, NODES, SIZE))
    for k, root in enumerate([linear.prior, *linear.noise[1:]]):
        jumps[k, : len(root), k, : len(root)] = root @ root.T
        jumps[k, :, k] += np.diag(linear.wander[k] ** 2)
    return (
        spread,
        np.einsum("mi,mij->mj", linear.partials, spread[linear.node]),
        jumps.reshape(NODES * SIZE, -1),
    )


@pytest.mark.parametrize("seed", range(5))
def test_against_the_joint_covariance(seed):
    linear = problem(seed)
    reference, (spread, seen, jumps) = ReferenceFilter(linear), dense(linear)
    covariance = seen @ jumps @ seen.T + np.diag(linear.variances)
    residuals, inverse = linear.residuals - seen @ linear.shifts.ravel(), np.linalg.inv(covariance)
    root, backward = np.linalg.cholesky(covariance), reference.backward_pass

    assert reference.whitened == pytest.approx(np.linalg.solve(root, residuals))
    assert reference.log_determinant == pytest.approx(np.linalg.slogdet(covariance)[1])
    assert backward.surprise == pytest.approx(inverse @ residuals / np.sqrt(np.diag(inverse)))
    assert backward.pull.ravel() == pytest.approx(seen.T @ inverse @ residuals)
    pushed = seen.reshape(-1, NODES, SIZE)[:, 3, 2:4]
    assert backward.information[3] == pytest.approx(pushed.T @ inverse @ pushed)
    best = spread @ (linear.shifts.ravel() + jumps @ seen.T @ inverse @ residuals)
    assert reference.smoothed() == pytest.approx(best)
    assert reference.correction == pytest.approx(best[-1])
    drive = np.random.default_rng(seed).normal(size=(NODES, SIZE, 1))
    assert reference.respond(driven=drive)[0][:, 0] == pytest.approx(
        np.linalg.solve(root, seen @ drive.ravel())
    )


@pytest.mark.parametrize(("count", "sigmas"), [(6, 2.5), (50, -3), (1000, 5)])
def test_excess_is_the_chi_squared_tail_in_sigmas(count, sigmas):
    assert excess(stats.chi2.isf(stats.norm.sf(sigmas), count), count) == pytest.approx(sigmas, abs=0.05)


def test_runs_and_onset():
    assert run_lengths(np.array([1, 1, 0, 1, 0, 0, 1, 1, 1], bool)).tolist() == [2, 1, 3]
    assert onset(np.random.default_rng(0).normal(size=100) + 6 * (np.arange(100) >= 60)) == pytest.approx(
        60, abs=2
    )
