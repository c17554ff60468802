"""Motion with burns: stretches of coasting or thrust, between impulses, ignitions and cut-offs.

The state at the time of such an event is the one before it.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.interfaces.dynamics import Dynamics
from odpac.engine.models.orbit.burns import ModelledBurn, Transition, modelled_burns
from odpac.engine.models.orbit.cowell import CowellDynamics
from odpac.engine.models.orbit.thrust import ThrustDynamics
from odpac.engine.scenario.parameters import Parameter
from odpac.engine.scenario.setup import Setup
from odpac.engine.settings import Side


class _Event(NamedTuple):
    due: float  # when it counts as passed
    late: float  # s after that at which it happens; see `for_filter`
    of: ModelledBurn
    before: Dynamics
    after: Dynamics

    def jump(self, x: Array, forward: bool) -> Array:
        first, second = (self.before, self.after) if forward else (self.after, self.before)
        x = first.advance(self.due, x, self.due + self.late) if self.late else x
        x = x if self.of.burn.duration else self.of.jump(x, forward)
        return second.advance(self.due + self.late, x, self.due) if self.late else x

    def passage(self, x: Array, forward: bool) -> Transition:
        if not forward:
            x = self.jump(x, False)
            _, matrix, noise = self.passage(x, True)
            inverse = np.linalg.inv(matrix)
            return Transition(x, inverse, inverse @ noise @ inverse.T)
        if not self.late:
            return self._happening(x)
        there = _stretch(self.before, self.due, x, self.due + self.late, False)
        there = there.then(self._happening(there.x))
        return there.then(_stretch(self.after, self.due + self.late, there.x, self.due, False))

    def _happening(self, x: Array) -> Transition:
        """A delay leaves the state to move as it did before the event, and not as it does after it."""
        found = _unmoved(x) if self.of.burn.duration else self.of.impulse(x)
        if self.of.delay_row is not None:
            t = self.due + self.late
            rates = found.matrix @ self.before.derivative(t, x) - self.after.derivative(t, found.x)
            found.matrix[:6, self.of.delay_row] += rates[:6]
        return found


class BurnDynamics(Dynamics):
    def __init__(
        self, setup: Setup, side: Side, parameters: tuple[Parameter, ...], held: bool = False
    ) -> None:
        self._of, self._is_held = (setup, side, parameters), held
        self._burns = modelled_burns(setup, side, parameters)
        self._delay_rows = [each.delay_row for each in self._burns if each.delay_row is not None]
        self._coasting = CowellDynamics(setup, side, parameters)
        self._motions: dict[tuple[ModelledBurn, ...], Dynamics] = {(): self._coasting}  # by the burns firing
        self._latest: tuple[list[float], list[_Event]] | None = None  # the delays, and the events with them

    def for_filter(self) -> Dynamics:
        """An update could move a burn that a filter has passed into its future, and fire it twice. So there
        an event is due at the time entered, and the state goes to its true time and back."""
        return BurnDynamics(*self._of, held=True) if self._delay_rows else self

    def derivative(self, t: float, x: Array, control: Array | None = None) -> Array:
        return self._motion(t, x).derivative(t, x)

    def jacobian(self, t: float, x: Array, control: Array | None = None) -> Array:
        return self._motion(t, x).jacobian(t, x)

    def advance(self, t0: float, x: Array, t1: float, control: Array | None = None) -> Array:
        t = t0
        for event in self._crossed(t0, x, t1):
            motion = event.before if t1 > t0 else event.after
            t, x = event.due, event.jump(motion.advance(t, x, event.due), t1 > t0)
        return self._motion(t1, x).advance(t, x, t1)

    def flow(self, t0: float, x: Array, t1: float, control: Array | None = None) -> tuple[Array, Array]:
        if self._crossed(t0, x, t1):
            return self._passage(t0, x, t1, False)[:2]
        return self._motion(t1, x).flow(t0, x, t1)

    def impulse_noise(self, t0: float, x: Array, t1: float) -> Array | None:
        if not (crossed := self._crossed(t0, x, t1)):
            return self._motion(t1, x).impulse_noise(t0, x, t1)
        firing = any(event.before is not self._coasting for event in crossed)
        uncertain = firing or any(event.of.unsolved_sigma.any() for event in crossed)
        return self._passage(t0, x, t1, True).noise if uncertain else None

    def sample(self, t0: float, x: Array, times: Array, rows: int = 0) -> tuple[Array, Array]:
        times = np.asarray(times, dtype=float)
        split = int(np.searchsorted(times, t0))
        parts = self._sample_one_way(t0, x, times[:split], rows)
        parts += self._sample_one_way(t0, x, times[split:], rows)
        if not parts:
            return self._coasting.sample(t0, x, times, rows)
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    def _events(self, x: Array) -> list[_Event]:
        delays = [float(x[row]) for row in self._delay_rows]
        if self._latest is None or self._latest[0] != delays:
            self._latest = delays, self._events_in_order(x)
        return self._latest[1]

    def _events_in_order(self, x: Array) -> list[_Event]:
        timed = [
            (t, each.delay(x), each) if self._is_held else (t + each.delay(x), 0.0, each)
            for each in self._burns
            for t in each.burn.times
        ]
        events, firing = [], tuple[ModelledBurn, ...]()
        for due, late, each in sorted(timed, key=lambda event: event[0]):
            before = self._motions[firing]
            if each.burn.duration:
                firing = tuple(b for b in self._burns if (b in firing) != (b is each))
            if firing not in self._motions:
                self._motions[firing] = ThrustDynamics(*self._of, firing)
            events.append(_Event(due, late, each, before, self._motions[firing]))
        return events

    def _motion(self, t: float, x: Array) -> Dynamics:
        events = self._events(x)
        passed = bisect_left(events, t, key=lambda event: event.due)
        return events[passed - 1].after if passed else self._coasting

    def _crossed(self, t0: float, x: Array, t1: float) -> list[_Event]:
        """The events on the way from t0 to t1, in the order in which they are met."""
        if t1 < t0:
            return self._crossed(t1, x, t0)[::-1]
        return [event for event in self._events(x) if t0 <= event.due < t1]

    def _passage(self, t0: float, x: Array, t1: float, noisy: bool) -> Transition:
        t, total = t0, _unmoved(x)
        for event in self._crossed(t0, x, t1):
            total = total.then(
                _stretch(event.before if t1 > t0 else event.after, t, total.x, event.due, noisy)
            )
            t, total = event.due, total.then(event.passage(total.x, t1 > t0))
        return total.then(_stretch(self._motion(t1, x), t, total.x, t1, noisy))

    def _sample_one_way(self, t0: float, x: Array, times: Array, rows: int) -> list[tuple[Array, Array]]:
        """`sample` for times on one side of t0, in stretches from event to event, the earliest first."""
        if not len(times):
            return []
        forward = times[0] >= t0
        t, end, total, parts = t0, times[-1] if forward else times[0], np.eye(len(x)), []
        for event in self._crossed(t0, x, end):
            before, after = np.split(times, [np.searchsorted(times, event.due, "right")])
            wanted = np.r_[before, event.due] if forward else np.r_[event.due, after]
            times, motion = (after, event.before) if forward else (before, event.after)
            states, matrices = motion.sample(t, x, wanted, len(x) if rows else 0)
            kept, last = (slice(-1), -1) if forward else (slice(1, None), 0)
            parts.append((states[kept], matrices[kept, :rows] @ total))
            t = event.due
            x, jump, _ = event.passage(states[last], forward)
            total = jump @ matrices[last] @ total if rows else total
        states, matrices = self._motion(end, x).sample(t, x, times, rows)
        parts.append((states, matrices @ total))
        return parts if forward else parts[::-1]


def _unmoved(x: Array) -> Transition:
    return Transition(x, np.eye(len(x)), np.zeros((len(x), len(x))))


def _stretch(motion: Dynamics, t0: float, x: Array, t1: float, noisy: bool) -> Transition:
    noise = motion.impulse_noise(t0, x, t1) if noisy else None
    return Transition(*motion.flow(t0, x, t1), np.zeros((len(x), len(x))) if noise is None else noise)
