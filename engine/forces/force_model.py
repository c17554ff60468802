"""The sum of the forces that one side has on, the variational equations, and the steps that they allow.

Each force is called through its address, so only those in use are ever compiled. y is the state, and then
perhaps the six rows of its partials by the initial state and by the solved parameters of the forces.
"""

import math
from collections.abc import Collection
from functools import lru_cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from odpac.engine.astro.ephemeris_table import look_up
from odpac.engine.compiled.pointers import DOUBLES, Pointer, address_of, at_address, emit_call, inner, shifted
from odpac.engine.compiled.records import ADDRESS, VECTOR, Record, new_record, offset_of, record_at, record_of
from odpac.engine.compiled.vectors import ZERO, dot, vector
from odpac.engine.core.arrays import Array
from odpac.engine.forces.context import CONTEXT
from odpac.engine.forces.force import ARGUMENTS, FORCES, Fields, Force, declared_forces
from odpac.engine.numerics.integrators.derivative import derivative, step_limit
from odpac.engine.scenario.environment import central_body, table_of
from odpac.engine.scenario.parameters import Parameter
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Side

TERM = record_of(acceleration=ADDRESS, step_limit=ADDRESS, record=ADDRESS)  # one force
_MODEL = record_of(
    context=CONTEXT,
    terms=ADDRESS,
    count="i8",
    sensitivities=ADDRESS,  # of the partial of the acceleration by each solved parameter
    solved="i8",
)
_SENSITIVITY = record_of(address=ADDRESS)


class ForceModel:
    """`data` for `derivative` and `step_limit`, and all that it points to."""

    def __init__(
        self, setup: Setup, side: Side, parameters: tuple[Parameter, ...], only: Collection[str] = ()
    ) -> None:
        """`only` names the forces that may act, if not all may."""
        kinds, allowed = {parameter.kind for parameter in parameters}, only or FORCES
        self.forces = tuple(f for f in declared_forces() if f.name in allowed and f.is_on(setup, side, kinds))
        self.body = central_body(setup, side)
        self.data, record = new_record(_layout(self.forces))
        self._setup, self._side, self._record = setup, side, record
        self._model, self._arrays = record["model"], dict[tuple[str, str], Array]()
        self._model["context"]["body"] = self.body[1:]
        for force in self.forces:
            self._fill(
                force, {each.field: setup.settings.get(each.setting, side) for each in force.parameters}
            )
            self._fill(force, force.values(setup, side) if force.values else {})
        self._find_solved(record.dtype, parameters)
        self.derivative = _rates.with_failures(tuple(force.failure for force in self.forces))
        self.step_limit = _limit_step if any(force.step_limit for force in self.forces) else None
        self._table = table_of(setup, side) if any(force.uses_ephemeris for force in self.forces) else None
        self._start, self._end = math.inf, -math.inf  # the times that every table serves
        self._spans: dict[Force | None, tuple[float, float]] = {}  # those of each; None is the ephemeris

    def ready(self, t0: float, x: Array, t1: float) -> Array:
        """`data`, with the ephemeris from t0 to t1 and the solved parameters of x."""
        if not (self._start <= t0 < self._end and self._start <= t1 < self._end):
            self._prepare(min(t0, t1), max(t0, t1))
        if self.solved:
            self.data[self._places] = x[self._solved]
        return self.data

    def _prepare(self, t0: float, t1: float) -> None:
        def is_due(owner: Force | None) -> bool:
            start, end = self._spans.get(owner, (math.inf, -math.inf))
            return not (start <= t0 and t1 < end)

        if not self._model["terms"]:  # compile now, and not for a model that ENT makes only to try it
            self._link()
        if self._table and is_due(None):
            start, end, self._window = self._table.window(t0, t1)
            self._spans[None], self._model["context"]["table"] = (start, end), address_of(self._window)
            if any(force.is_earth_fixed for force in self.forces):
                self._table.warn_beyond_tables(t0, t1)
        for force in self.forces:
            if force.tables and is_due(force):
                start, end, fields = force.tables(self._setup, self._side, t0, t1)
                self._spans[force] = start, end
                self._fill(force, fields)
        self._start = max((start for start, _ in self._spans.values()), default=-math.inf)
        self._end = min((end for _, end in self._spans.values()), default=math.inf)

    def _link(self) -> None:
        start, layout = address_of(self.data), _layout(self.forces)
        terms = [
            (
                force.compiled.address,
                force.compiled_limit.address if force.compiled_limit else 0,
                start + offset_of(layout, force.name),
            )
            for force in self.forces
        ]
        self._terms = np.array(terms, TERM)
        self._model["terms"], self._model["count"] = address_of(self._terms), len(terms)
        attractions = self._terms[[force.moves_moon for force in self.forces]]
        for force in self.forces:
            if "attractions" in force.fields:
                self._fill(force, {"attractions": attractions, "attraction_count": len(attractions)})

    def _fill(self, force: Force, fields: Fields) -> None:
        record = self._record[force.name]
        for name, value in fields.items():
            if isinstance(value, np.ndarray) and record.dtype[name] == ADDRESS:
                self._arrays[force.name, name] = value  # which keeps it alive
                value = address_of(value)
            record[name] = value

    def _find_solved(self, layout: np.dtype[Any], parameters: tuple[Parameter, ...]) -> None:
        fields = {each.setting.name: (force, each) for force in self.forces for each in force.parameters}
        self.solved: list[int] = []  # rows of the estimate
        places, sensitivities = [], []
        for row, parameter in enumerate(parameters, 6):
            if parameter.kind in fields:
                (force, each), element = fields[parameter.kind], max(parameter.element - 1, 0)
                self.solved.append(row)
                places.append(offset_of(layout, force.name, each.field) // 8 + element)
                by_it = offset_of(layout, force.name, f"by_{each.field}") + element * VECTOR.itemsize
                sensitivities.append(address_of(self.data) + by_it)
        self._solved, self._places = np.array(self.solved, dtype=int), np.array(places, dtype=int)
        self._sensitivities = np.array(sensitivities, ADDRESS)
        self._model["sensitivities"], self._model["solved"] = address_of(self._sensitivities), len(places)


@lru_cache(maxsize=32)
def _layout(forces: tuple[Force, ...]) -> np.dtype[Any]:
    return record_of(model=_MODEL, **{force.name: force.record for force in forces})


@intrinsic
def call_force(typing: Any, address: Any, force: Any, context: Any, t: Any, r: Any, v: Any) -> Any:
    return types.void(types.intp, DOUBLES, *ARGUMENTS), emit_call


@intrinsic
def _call_limit(typing: Any, address: Any, force: Any, context: Any, t: Any, r: Any, v: Any, h: Any) -> Any:
    return types.float64(types.intp, DOUBLES, *ARGUMENTS, types.float64), emit_call


@derivative
def _rates(t: float, y: Pointer, dy: Pointer, data: Pointer, size: int) -> int:
    model, r, v = record_at(data, _MODEL, 0), vector(y, 0), vector(y, 3)
    context = model.context
    context.partials, context.failed, context.acceleration = size > 6, False, ZERO
    if context.partials:
        for i in range(9):
            context.by_position[i] = context.by_velocity[i] = 0.0
        for j in range(model.solved):
            sensitivity = at_address(record_at(model.sensitivities, _SENSITIVITY, j).address)
            sensitivity[0] = sensitivity[1] = sensitivity[2] = 0.0
    if context.table:
        look_up(context.table, t, context.now)
    failure = 0
    for number in range(model.count):
        term = record_at(model.terms, TERM, number)
        call_force(term.acceleration, at_address(term.record), context, t, r, v)
        if context.failed:  # of several, the greatest force's is told
            failure, context.failed = number + 1, False
    for i in range(3):
        dy[i], dy[3 + i] = v[i], context.acceleration[i]
    if context.partials:
        _variations(model, shifted(y, 6), shifted(dy, 6))
    return failure


@step_limit
def _limit_step(t: float, y: Pointer, dy: Pointer, data: Pointer, h: float) -> float:
    model = record_at(data, _MODEL, 0)
    for number in range(model.count - 1, -1, -1):
        term = record_at(model.terms, TERM, number)
        if term.step_limit:
            h = _call_limit(
                term.step_limit, at_address(term.record), model.context, t, vector(y, 0), vector(y, 3), h
            )
    return h


@inner
def _variations(model: Record, matrix: Pointer, rates: Pointer) -> None:
    by_position, by_velocity, columns = model.context.by_position, model.context.by_velocity, 6 + model.solved
    for j in range(columns):
        dr = matrix[j], matrix[columns + j], matrix[2 * columns + j]
        dv = matrix[3 * columns + j], matrix[4 * columns + j], matrix[5 * columns + j]
        for i in range(3):
            change = dot(vector(by_position, 3 * i), dr) + dot(vector(by_velocity, 3 * i), dv)
            if j >= 6:
                change += at_address(record_at(model.sensitivities, _SENSITIVITY, j - 6).address)[i]
            rates[i * columns + j], rates[(3 + i) * columns + j] = dv[i], change
