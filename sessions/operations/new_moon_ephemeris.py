"""Another ephemeris moves the Moon by kilometres, and states are held about the Earth."""

from dataclasses import replace

import numpy as np

from odpac.engine.astro.bodies import MOON_BODY
from odpac.engine.core.arrays import Array
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.centres import frame_of, is_near_moon
from odpac.engine.scenario.environment import frame_table
from odpac.sessions.workspace.work import Work

_PARTS = ("X", "Y", "Z", "VX", "VY", "VZ")


def carried_with_moon(old: Work, new: Work) -> tuple[Work, list[str]]:
    """The work with the new ephemeris, and what was done. What is shown about the Moon reads as before."""
    setup, state, truth = old.setup, old.state, old.setup.loaded.get("TRUTH")
    if frame_of(setup).origin.name != MOON_BODY.name:
        _warn_if_near(old)
        return new, []

    def shift(t: Array) -> Array:
        return frame_table(new.setup).state_of(MOON_BODY, t) - frame_table(setup).state_of(MOON_BODY, t)

    now, moved = shift(np.array([state.t]))[0], []
    if state.estimate:
        x = state.estimate.x + np.pad(now, (0, len(state.estimate.x) - 6))
        new, moved = new.with_state(estimate=state.estimate.edited(x, state.estimate.P)), ["EST"]
    if state.truth is not None:
        new, moved = new.with_state(truth=state.truth + now), [*moved, "TST"]
    if truth:
        truth = replace(truth, states=truth.states + shift(truth.t))
        new, moved = new.with_setup(loaded={**new.setup.loaded, "TRUTH": truth}), [*moved, "the loaded truth"]
    table = setup.observations
    parts = table.each([_PARTS.index(c.type) if c.type in _PARTS else -1 for c in table.channels], int)
    if len(fixes := np.flatnonzero(parts >= 0)):
        rows = table.rows.copy()
        rows["value"][fixes] += shift(rows["t"][fixes])[np.arange(len(fixes)), parts[fixes]]
        new, moved = new.with_setup(observations=replace(table, rows=rows)), [*moved, "the loaded fixes"]
    return new, [f"These keep their places about the Moon: {', '.join(moved)}."] if moved else []


def _warn_if_near(work: Work) -> None:
    states = [work.state.estimate.x if work.state.estimate else None, work.truth]
    if any(x is not None and is_near_moon(work.setup, work.state.t, x) for x in states):
        warn(
            "The Moon has moved, and the satellite has kept its place about the Earth. If its states were "
            "given about the Moon, enter or load them again."
        )
