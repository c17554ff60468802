"""Orekit's entry: DOP853, its Kalman filter, and Gauss-Newton least squares."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from jpype import JArray, JDouble
from orekit_data import hipparchus, orekit
from orekit_models import GCRF, MU, force_models, measurements, metres
from orekit_moon import moon_centred

TOLERANCES = (*(10 ** (-half / 2) for half in range(0, 15)), 1e-8)  # m
_ESTIMATION_TOLERANCE_M = 1e-3

Outcome = tuple[list[float], float | None]


def prepare(case: dict[str, Any], tolerance: float | None) -> Callable[[], Outcome]:
    epoch = orekit.time.AbsoluteDate(case["epoch"], orekit.time.TimeScalesFactory.getUTC())
    start = orekit.utils.PVCoordinates(metres(case["state"][:3]), metres(case["state"][3:]))
    conversion, (verb, *arguments) = orekit.propagation.conversion, case["command"].split()
    is_lunar = case["settings"]["CENTRE"] == "MOON"
    frame, mu, models = moon_centred(case) if is_lunar else (GCRF, MU, force_models(case, epoch))
    orbit = orekit.orbits.CartesianOrbit(start, frame, epoch, mu)
    if verb == "FIT" and orbit.getE() < 0.1:  # several times quicker here, and slower in the other jobs
        orbit = orekit.orbits.EquinoctialOrbit(orbit)
    builder = conversion.NumericalPropagatorBuilder(
        orbit,
        conversion.DormandPrince853IntegratorBuilder(1e-3, 3600.0, tolerance or _ESTIMATION_TOLERANCE_M),
        orekit.orbits.PositionAngleType.TRUE,
        1.0,
    )
    builder.setMass(1.0)
    for model in models:
        builder.addForceModel(model)
    if verb == "PREDICT":
        return lambda: _predict(builder, epoch.shiftedBy(float(arguments[0])), np.array(case["P"]))
    observed = measurements(case, epoch)
    return lambda: (
        _fit(builder, observed) if verb == "FIT" else _filter(builder, observed, np.array(case["P"]))
    )


def _predict(builder: Any, end: Any, P: np.ndarray) -> Outcome:
    propagator = builder.buildPropagator()
    harvester = propagator.setupMatricesComputation("matrix", None, None)
    state = propagator.propagate(end)
    matrix = np.array(harvester.getStateTransitionMatrix(state).getData())
    matrix @ P @ matrix.T
    return _position(state), None


def _filter(builder: Any, observed: list[Any], P: np.ndarray) -> Outcome:
    sequential, matrices = orekit.estimation.sequential, hipparchus.linear.MatrixUtils
    prior = matrices.createRealMatrix(JArray(JDouble, 2)((1e6 * P).tolist()))
    noise = sequential.ConstantProcessNoise(prior, matrices.createRealMatrix(6, 6))
    kalman = sequential.KalmanEstimatorBuilder().addPropagationConfiguration(builder, noise).build()
    for measurement in observed:
        propagators = kalman.estimationStep(measurement)
    return _position(propagators[0].getInitialState()), None


def _fit(builder: Any, observed: list[Any]) -> Outcome:
    optimiser = hipparchus.optim.nonlinear.vector.leastsquares.GaussNewtonOptimizer(
        hipparchus.linear.QRDecomposer(1e-11), False
    )
    estimator = orekit.estimation.leastsquares.BatchLSEstimator(optimiser, builder)
    estimator.setParametersConvergenceThreshold(0.1)
    estimator.setMaxIterations(20)
    estimator.setMaxEvaluations(25)
    for measurement in observed:
        estimator.addMeasurement(measurement)
    state = estimator.estimate()[0].getInitialState()
    last = [each for each in estimator.getLastEstimations().values() if len(each.getObservedValue()) == 1]
    squares = [(each.getObservedValue()[0] - each.getEstimatedValue()[0]) ** 2 for each in last]
    return _position(state), math.sqrt(sum(squares) / len(squares)) / 1000 if squares else None


def _position(state: Any) -> list[float]:
    return [part / 1000 for part in state.getPosition().toArray()]
