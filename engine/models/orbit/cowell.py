"""Motion under the forces alone."""

import numpy as np

from odpac.engine.astro.bodies import EARTH
from odpac.engine.astro.two_body import apsides
from odpac.engine.core.arrays import Array
from odpac.engine.forces.force_model import ForceModel
from odpac.engine.forces.lunar_field import MOONGRAVITY
from odpac.engine.interfaces.dynamics import Dynamics
from odpac.engine.models.orbit.near_moon import MoonWatch
from odpac.engine.models.orbit.spans import check_span
from odpac.engine.models.orbit.transition import STM, exponential, geostationary
from odpac.engine.numerics.integrators.integrator import INTEGRATOR, Integrator
from odpac.engine.scenario.centres import primary
from odpac.engine.scenario.parameters import Parameter
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Side

_TYPICAL = (6378.0,) * 3 + (3.0,) * 3  # km and km/s
# In a low lunar orbit under a large field, the field's own limit on the step holds a day to a centimetre. The
# error estimate takes its short waves for errors, and would give shorter, uneven steps that do no better.
_TYPICAL_IN_FIELD = (1e6,) * 3 + (1e4,) * 3
_LARGE_DEGREE, _LOW_LUNAR_KM, _LONG_S = 50, 2100.0, 3600.0


class CowellDynamics(Dynamics):
    """STM EXP and GEO stand in for the state's own block in `flow`, which is a filter's step. The columns
    of solved forces, and the long arcs of `sample`, always come from the variational equations."""

    def __init__(self, setup: Setup, side: Side, parameters: tuple[Parameter, ...]) -> None:
        self._forces, self._stm = ForceModel(setup, side, parameters), setup.settings[STM]
        self._setup, self._watch = setup, MoonWatch(setup, side)
        self._method, self._longest_span = setup.settings.get(INTEGRATOR, side), 0.0
        self._integrator = Integrator(
            self._method, self._forces.derivative, _TYPICAL, self._forces.step_limit
        )
        is_usual = self._method == INTEGRATOR.default  # another tolerance is taken at its word
        self._is_rough = is_usual and setup.settings.get(MOONGRAVITY, side)[1] >= _LARGE_DEGREE
        self._columns = np.array([*range(6), *self._forces.solved])
        self._start = np.concatenate([np.zeros(6), np.eye(6, len(self._columns)).ravel()])

    def derivative(self, t: float, x: Array, control: Array | None = None) -> Array:
        rates = np.zeros(len(x))
        rates[:6] = self._integrator.rates(t, x[:6], self._forces.ready(t, x, t))
        return rates

    def jacobian(self, t: float, x: Array, control: Array | None = None) -> Array:
        rates = self._integrator.rates(t, self._with_identity(x), self._forces.ready(t, x, t))
        matrix = np.zeros((len(x), len(x)))
        matrix[:6, self._columns] = rates[6:].reshape(6, -1)
        return matrix

    def advance(self, t0: float, x: Array, t1: float, control: Array | None = None) -> Array:
        end = self._for_span(t0, x, t1 - t0).advance(t0, x[:6], t1, self._data(t0, x, t1))
        self._watch.passing(t1, end)
        return end if len(x) == 6 else np.concatenate((end, x[6:]))

    def flow(self, t0: float, x: Array, t1: float, control: Array | None = None) -> tuple[Array, Array]:
        if self._stm == "VARIATIONAL" or self._forces.solved:
            y = self._for_span(t0, x, t1 - t0).advance(t0, self._with_identity(x), t1, self._data(t0, x, t1))
            end, block = y[:6], y[6:].reshape(6, -1)
        else:
            end, block = self.advance(t0, x, t1)[:6], np.empty((6, 6))
        self._watch.passing(t1, end)
        if self._stm == "EXP":
            block[:, :6] = exponential(*self._about_primary(t0, x), t1 - t0)
        elif self._stm == "GEO":
            block[:, :6] = geostationary(x, end, t1 - t0)
        if len(x) == 6:
            return end, block
        matrix = np.eye(len(x))
        matrix[:6, self._columns] = block
        return np.concatenate((end, x[6:])), matrix

    def sample(self, t0: float, x: Array, times: Array, rows: int = 0) -> tuple[Array, Array]:
        states, matrices = np.empty((len(times), len(x))), np.zeros((len(times), rows, len(x)))
        if len(times):
            data = self._data(min(t0, times[0]), x, max(t0, times[-1]), t0)
            integrator = self._for_span(t0, x, max(times[-1] - t0, t0 - times[0]))
            y = integrator.sample(t0, self._with_identity(x) if rows else x[:6], times, data)
            states[:, :6], states[:, 6:] = y[:, :6], x[6:]
            self._watch.along(times, states)
            if rows:
                matrices[:, :6, self._columns] = y[:, 6:].reshape(len(y), 6, -1)[:, :rows]
                matrices[:, 6:] = np.eye(rows, len(x))[6:]
        return states, matrices

    def _data(self, t0: float, x: Array, t1: float, at: float | None = None) -> Array:
        """`at` is the time of x, if that is not t0."""
        at = t0 if at is None else at
        self._watch.passing(at, x)
        if abs(t1 - t0) > self._longest_span:  # so a run of equal steps pays for one check
            check_span(self._method, *self._about_primary(at, x), abs(t1 - t0))
            self._longest_span = abs(t1 - t0)
        return self._forces.ready(t0, x, t1)

    def _for_span(self, t: float, x: Array, span: float) -> Integrator:
        if self._is_rough and abs(span) > _LONG_S:
            mu, relative = self._about_primary(t, x)
            if apsides(relative, mu).furthest < _LOW_LUNAR_KM:
                return Integrator(
                    self._method, self._forces.derivative, _TYPICAL_IN_FIELD, self._forces.step_limit
                )
        return self._integrator

    def _about_primary(self, t: float, x: Array) -> tuple[float, Array]:
        body, relative = primary(self._setup, t, x)
        return (self._forces.body if body.name == EARTH.name else body).mu, relative

    def _with_identity(self, x: Array) -> Array:
        y = self._start.copy()
        y[:6] = x[:6]
        return y
