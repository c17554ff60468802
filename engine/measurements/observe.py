"""The kernel that evaluates rows of an observation table. It calls the light-time solver, the observables
and the corrections through their addresses, so only those in use are ever compiled.

The partials leave out how the light time and the corrections change with the state: parts in 10,000 at
most, which neither moves a solution nor slows its convergence.
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from odpac.engine.astro.constants import LIGHT_KM_S, MOON_MU
from odpac.engine.compiled.jit import kernel
from odpac.engine.compiled.pointers import Pointer, at_address, emit_call, inner, shifted, start_of
from odpac.engine.compiled.records import ADDRESS, Record, numbers_of, record_at, record_of
from odpac.engine.compiled.vectors import ZERO, add, combine, dot, vector
from odpac.engine.core.arrays import Array, Vector
from odpac.engine.measurements.context import OPTIONS
from odpac.engine.measurements.light_time import SOLVE
from odpac.engine.measurements.observable import COMPUTE, CORRECT
from odpac.engine.measurements.receiver import LONGEST_CLOCK_S
from odpac.engine.measurements.settings import LONGEST_TIME_BIAS_S
from odpac.engine.scenario.observations import ROW

APPLIED = record_of(address=ADDRESS, value="f8", provided="i8", by_row=ADDRESS)  # a correction that is on
METHOD = record_of(compute=ADDRESS, corrections=ADDRESS, count="i8")  # how one observable is computed
# `counted` is the method of its `rate_of`, or zero.
CHANNEL = record_of(own=METHOD, counted=METHOD, slots=ADDRESS, slot_count="i8", has_link="?", on_board="?")
SLOT = record_of(number="i8", column="i8", value="f8")  # as `MeasurementParameter.slots` has them


@intrinsic
def _call_solve(typing: Any, address: Any, options: Any, row: Any, offset: Any, r: Any, v: Any) -> Any:
    return types.void(types.intp, *SOLVE.args), emit_call


@intrinsic
def _call_compute(typing: Any, address: Any, path: Any, computed: Any) -> Any:
    return types.void(types.intp, *COMPUTE.args), emit_call


@intrinsic
def _call_correct(typing: Any, address: Any, row: Any, path: Any, computed: Any, value: Any) -> Any:
    return types.void(types.intp, *CORRECT.args), emit_call


@kernel
def observe(
    data: Array, first: int, states: Array, stride: int, masked: bool, values: Array, partials: Array
) -> bool:
    """Add the rows from `first` on to `values` and `partials`, each with the state `stride` further on.

    If `masked`, a row whose link is blocked is NaN. Returns whether the motion near the Moon was wanted,
    and has not been given.
    """
    options = record_at(start_of(data), OPTIONS, 0)
    path, computed = options.path, options.computed
    for i in range(len(values)):
        row, x = record_at(options.rows, ROW, first + i), shifted(start_of(states), i * stride)
        channel, value = record_at(options.channels, CHANNEL, row.channel), shifted(start_of(values), i)
        partial = shifted(start_of(partials), i * partials.shape[1])
        counted = row.interval > 0 and channel.counted.compute != 0
        method = channel.counted if counted else channel.own
        shift = (
            _set_parameters(options, channel, first + i, x, partials.shape[1]) if channel.slot_count else 0.0
        )
        for end in range(2 if counted else 1):
            path.tag, path.counted = row.t, (end - 0.5) * row.interval if counted else 0.0
            offset = path.counted + shift
            weight = (2 * end - 1) / row.interval if counted else 1.0
            path.position, path.velocity, path.delay, path.is_visible = vector(x, 0), vector(x, 3), 0.0, True
            if channel.has_link or offset:
                solver = options.solver if channel.has_link else options.mover
                _call_solve(solver, options, row, offset, path.position, path.velocity)
            computed.by_position, computed.by_velocity, computed.per_length = ZERO, ZERO, 1.0
            computed.by_parameters.carrier = 0.0
            _call_compute(method.compute, path, computed)
            for number in range(method.count):
                applied = record_at(method.corrections, APPLIED, number)
                if not row.corrected & applied.provided:
                    if applied.by_row:
                        path.of_row = vector(at_address(applied.by_row), 3 * (first + i))
                    _call_correct(applied.address, row, path, computed, applied.value)
            value[0] += math.nan if masked and not path.is_visible else weight * computed.value
            _add_partials(
                partial,
                weight,
                options,
                x,
                offset + path.delay,
                computed.by_position,
                computed.by_velocity,
            )
            for k in range(channel.slot_count):
                slot = record_at(channel.slots, SLOT, k)
                if 0 < slot.column < partials.shape[1]:
                    partial[slot.column] += weight * numbers_of(computed.by_parameters)[slot.number]
    return options.met_moon and not options.lunar.rates


@inner
def _set_parameters(options: Record, channel: Record, row: int, x: Pointer, size: int) -> float:
    """Returns the seconds from the row's tag to its true time."""
    parameters = options.path.parameters
    parameters.clock = at_address(options.clocks)[row] if channel.on_board else 0.0
    for k in range(channel.slot_count):
        slot = record_at(channel.slots, SLOT, k)
        if 0 < slot.column < size:
            numbers_of(parameters)[slot.number] = x[slot.column]
        elif slot.number:  # the first is the clock, which has been read already
            numbers_of(parameters)[slot.number] = slot.value
    late = max(-LONGEST_CLOCK_S, min(parameters.clock / LIGHT_KM_S, LONGEST_CLOCK_S))
    bias = max(-LONGEST_TIME_BIAS_S, min(parameters.time_bias, LONGEST_TIME_BIAS_S))
    return (
        bias - late + options.nudge + (at_address(options.time_errors)[row] if options.time_errors else 0.0)
    )


@inner
def _add_partials(
    partial: Pointer, weight: float, options: Record, x: Pointer, s: float, by_r: Vector, by_v: Vector
) -> None:
    """Take partials by the state s seconds on back to the time tag, to first order in gravity's gradient."""
    mu, centre = (MOON_MU, options.path.now.moon) if options.is_near_moon else (options.path.body.mu, ZERO)
    for block in range(2):
        direct = combine(s, by_r, 1.0, by_v) if block else by_r
        bent = combine(s * s * s / 6, by_r, s * s / 2, by_v) if block else combine(s * s / 2, by_r, s, by_v)
        r = combine(1.0, vector(x, 0), s / 2 if block else s / 3, vector(x, 3))  # where it counts the most
        r = combine(1.0, r, -1.0, centre)
        inverse_square = 1 / dot(r, r)
        k = mu * inverse_square * math.sqrt(inverse_square)
        change = combine(3 * k * inverse_square * dot(r, bent), r, -k, bent)
        add(shifted(partial, 3 * block), weight, combine(1.0, direct, 1.0, change) if s else direct)
