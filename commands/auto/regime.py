"""What kind of orbit and of data a work has."""

import numpy as np

from odpac.engine.astro.two_body import apsides
from odpac.engine.core.arrays import Array
from odpac.engine.interfaces.model import state_scales
from odpac.engine.iod.weaknesses import spreads
from odpac.engine.scenario.centres import primary
from odpac.sessions.operations.observations import all_observations
from odpac.sessions.workspace.work import Work

_LOW_KM = 2000.0


def types_of(work: Work) -> set[str]:
    return {channel.type for channel in work.setup.channels() if work.setup.is_on(channel)}


def times_of(work: Work) -> Array:
    """Of the observations that are switched on."""
    table = all_observations(work)
    return table.rows["t"][work.setup.rows_on(table)]


def is_on_board(work: Work) -> bool:
    return any(work.model.types[kind].on_board for kind in types_of(work))


def has_positions(work: Work) -> bool:
    return "X" in types_of(work)


def is_by_laser(work: Work) -> bool:
    return "RANGE" in types_of(work) and any(link.is_optical for link in work.setup.observations.links)


def is_lunar(work: Work) -> bool:
    return primary(work.setup, work.state.t, work.need_estimate().x)[0].name == "MOON"


def heights_of(work: Work) -> tuple[float, float]:
    """The least and the greatest, in km above the body that rules the motion."""
    body, x = primary(work.setup, work.state.t, work.need_estimate().x)
    found = apsides(x, body.mu)
    return found.nearest - body.radius, found.furthest - body.radius


def period_of(work: Work) -> float:
    body, x = primary(work.setup, work.state.t, work.need_estimate().x)
    return apsides(x, body.mu).period


def is_low(work: Work) -> bool:
    """Whether it is a low orbit of the Earth."""
    return not is_lunar(work) and heights_of(work)[1] < _LOW_KM


def uncertain_share(work: Work) -> float:
    """The sigma of the position or of the velocity, as a share of it; whichever is greater."""
    return float(
        np.max(
            spreads(work.need_covariance()) / state_scales(work.model, work.need_estimate().x, work.state.t)
        )
    )
