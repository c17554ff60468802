"""Errors of the time tags: a bias, and a scatter."""

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.measurements.observable import OBSERVABLES
from odpac.engine.measurements.parameter import MeasurementParameter
from odpac.engine.measurements.settings import TIMEBIAS, TIMESIGMA
from odpac.engine.numerics.random_numbers import MRS, NOISE, gaussians, stream
from odpac.engine.scenario.observations import Observations
from odpac.engine.scenario.parameters import Parameter
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Side

TIME_BIAS = MeasurementParameter(
    TIMEBIAS, "time_bias", (Parameter(TIMEBIAS.name, unit="s", sigma=1.0),), lambda observable: True
)


def time_sigmas(setup: Setup, side: Side, observations: Observations) -> Array | None:
    """The scatter of each row's tag in s, or None if none has any. A receiver on board has CLOCK instead."""
    own, get = observations.rows["time_sigma"], setup.settings.get
    entered = [get(TIMESIGMA, side, channel.participant) for channel in observations.channels]
    if not (any(entered) or own.any()):
        return None
    on_board = observations.each([OBSERVABLES[each.type].on_board for each in observations.channels], bool)
    return np.where(on_board, 0.0, np.where(own > 0, own, observations.each(entered)))


def time_errors(setup: Setup, observations: Observations, sigmas: Array) -> Array:
    """What the simulator adds to each tag. All that a site observes at one time share it."""
    keys = [stream(setup.settings[MRS], each.participant, TIMESIGMA.name) for each in observations.channels]
    draws = gaussians(observations.each(keys, np.int64), observations.rows["t"].copy())
    return setup.settings[NOISE] * sigmas * draws
