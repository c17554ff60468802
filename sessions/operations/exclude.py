"""EXCLUDE and INCLUDE: from what the operator names to rules for windows of time."""

import math

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.measurements.corrections.refraction import REFRACTION
from odpac.engine.models.registry import model_of
from odpac.engine.receiver.fixes import fixes_of
from odpac.engine.receiver.look_angles import look_angles
from odpac.engine.receiver.rough_orbit import rough_states
from odpac.engine.scenario.exclusions import Exclusion, rows_included
from odpac.engine.scenario.observations import Channel, Observations, in_use, merged, observations_of
from odpac.engine.scenario.parameters import PASSGAP
from odpac.engine.scenario.participants import navigates
from odpac.engine.scenario.passes import observed_passes, times_by_participant
from odpac.sessions.operations.observations import all_observations
from odpac.sessions.operations.predict import states_at
from odpac.sessions.workspace.truth import true_states
from odpac.sessions.workspace.work import Work

_NEAR_A_FIX_S = 300.0


def every_observation(work: Work) -> Observations:
    """Loaded, simulated and scheduled, whether excluded or not."""
    return all_observations(work.with_setup(exclusions=()))


def within_pass(work: Work, table: Observations, rule: Exclusion, number: int) -> Exclusion:
    """The rule for one pass: the site's own with that number, or else that of all sites' in time order."""
    passes = [
        each
        for each in (observed_passes(table, work.setup.settings[PASSGAP]) if len(table) else ())
        if rule.participant in ("", each.participant)
    ]
    if number > len(passes):
        whose = f"{work.setup.site_name(rule.participant)} has" if rule.participant else "there are"
        raise InputError(
            f"there is no pass {number}: {whose} {len(passes)}, parted by gaps longer than PASSGAP."
        )
    first, last, participant = passes[number - 1]
    return rule._replace(participant=participant, start=max(rule.start, first), end=min(rule.end, last))


def below(work: Work, table: Observations, rule: Exclusion, degrees: float) -> list[Exclusion]:
    """The rule for each stretch in which the estimate, or else the truth, is below an elevation."""
    if work.model.central_body is None:
        raise InputError("BELOW belongs to MODEL EARTH.")
    linked = table.each(
        [
            work.model.types[c.type].needs_site and c.participant in work.setup.participants
            for c in table.channels
        ],
        bool,
    )
    named = table[linked & ~rows_included([rule._replace(includes=False)], table)]
    if not len(named):
        return []
    looks = merged(
        [
            observations_of(Channel(name, "EL"), np.unique(t))
            for name, t in times_by_participant(named).items()
            if name
        ]
    )
    is_low = elevations_of(work, table, looks) < math.radians(degrees)
    rules = []
    for number, channel in enumerate(looks.channels):
        own = looks.rows["channel"] == number
        t, edges = looks.rows["t"][own], np.flatnonzero(np.diff(is_low[own], prepend=False, append=False))
        windows = zip(t[edges[::2]].tolist(), t[edges[1::2] - 1].tolist(), strict=True)
        rules += [rule._replace(participant=channel.participant, start=a, end=b) for a, b in windows]
    return rules


def elevations_of(work: Work, table: Observations, looks: Observations) -> Array:
    """Of the satellite as a site sees it, or of a navigation satellite as the receiver on board does."""
    participants, names = work.setup.participants, [channel.participant for channel in looks.channels]
    in_orbit = looks.each([navigates(participants[name]) for name in names], bool)
    elevations = np.empty(len(looks))
    if in_orbit.any():
        rows = looks.rows[in_orbit]
        times, places = np.unique(rows["t"], return_inverse=True)
        states = _receiver_states(work, table, times)[places]
        elevations[in_orbit] = look_angles(participants, names, rows["channel"], rows["t"], states)[1]
    if not in_orbit.all():
        from_sites = in_use(looks[~in_orbit])
        times, places = np.unique(from_sites.rows["t"], return_inverse=True)
        geometric = model_of(work.setup.put(REFRACTION, REFRACTION.default)).measurement("EST", from_sites)
        elevations[~in_orbit] = geometric.linearise_each(_states(work, times)[places])[0]
    return elevations


def _receiver_states(work: Work, table: Observations, times: Array) -> Array:
    """Point positions come first: a day from a first orbit, the zenith may be degrees off."""
    fixes = fixes_of(work.setup, table)
    if not (rough := fixes and rough_states(fixes, times)):
        return _states(work, times)[:, :6]
    states, is_far = rough[0], rough[1] > _NEAR_A_FIX_S
    if is_far.any() and work.state.estimate:
        states[is_far] = _states(work, times[is_far])[:, :6]
    return states


def _states(work: Work, times: Array) -> Array:
    if work.state.estimate:
        return states_at(work.with_state(estimate=work.state.estimate._replace(P=None)), times)[0]
    states = true_states(work, times)
    if np.isnan(states).any():
        raise InputError(
            "BELOW needs an orbit to work out elevations from. IOD, LOAD STATE or ENT EST first."
        )
    return states
