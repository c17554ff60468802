"""A stretch of an orbit's states, made into pieces that a trajectory can interpolate."""

from functools import partial
from itertools import pairwise

import numpy as np

from odpac.engine.astro.between_states import polynomial_errors
from odpac.engine.astro.bodies import MOON_BODY
from odpac.engine.astro.coasting import ABOUT_THE_MOON, Coasting
from odpac.engine.core import timescales
from odpac.engine.core.arrays import Array
from odpac.engine.core.monitor import warn
from odpac.engine.numerics.interpolation import NODES, slopes_at_nodes
from odpac.engine.scenario.centres import about, is_near_moon
from odpac.engine.scenario.environment import frame_table
from odpac.engine.scenario.trajectory import Trajectory
from odpac.sessions.loading.common import Load
from odpac.sessions.loading.filling import filled
from odpac.sessions.loading.unmarked_burns import Kink, smooth_parts, unexplained, with_velocities

_WIDEST_RAD = 1.6  # between states; beyond that, free flight is no guide
_NOTABLE_KM, _NOTABLE_KM_S = 1e-3, 1e-4
_USELESS_KM = 1.0  # a state that is carried does better than an interpolation with this error
_AT_ONCE_S = 0.5  # two burns so close are one state that is out of line
_SAMPLES = 50
_MOST_KINKS = 10_000


class OrbitPieces:
    """Gathers those of one file, so as to report the worst of their doubts once."""

    def __init__(self, load: Load, wanted: float | None = None) -> None:
        """`wanted` is the one time at which a state is needed, if the rest is not."""
        self.load, self._wanted = load, wanted
        spin = load.work.model.spin()
        x, y, z = (spin / np.linalg.norm(spin)).tolist()
        self._coasting = Coasting((x, y, z))
        self._kinks: list[Kink] = []
        self._worst = (0.0, 0.0)  # km, and the step in s
        self._added = 0

    def of(self, t: Array, states: Array, start: float, stop: float, burns: bool = True) -> list[Trajectory]:
        """Those between start and stop. `states` may be two or more positions alone."""
        near = is_near_moon(self.load.work.setup, t, states)
        if not near.any():
            return self._about(self._coasting, t, states, start, stop, burns)
        pieces: list[Trajectory] = []
        changes = [row for row in (np.flatnonzero(np.diff(near)) + 1).tolist() if row < len(t) - 1]
        for first, last in pairwise([0, *changes, len(t) - 1]):
            rows, span = slice(first, last + 1), (max(start, t[first]), min(stop, t[last]))
            make = self._about_moon if near[first] else partial(self._about, self._coasting)
            more = make(t[rows], states[rows], *span, burns) if span[0] <= span[1] else []
            if pieces and more and pieces[-1].t[-1] == more[0].t[0]:  # a change of centre is no break
                more[0] = _end_to_end(pieces.pop(), more[0])
            pieces += more
        return pieces

    def _about_moon(
        self, t: Array, states: Array, start: float, stop: float, burns: bool
    ) -> list[Trajectory]:
        setup = self.load.work.setup
        pieces = self._about(ABOUT_THE_MOON, t, about(setup, MOON_BODY, t, states), start, stop, burns)
        return [Trajectory(p.t, p.states + frame_table(setup).state_of(MOON_BODY, p.t)) for p in pieces]

    def _about(
        self, body: Coasting, t: Array, states: Array, start: float, stop: float, burns: bool
    ) -> list[Trajectory]:
        with np.errstate(all="ignore"):
            if len(t) > 1 and np.max(np.diff(t) * body.rate(states[1:])) < _WIDEST_RAD:
                coasting = self.coasting_for(t, states) if body is self._coasting else body
                pieces = self._by_dynamics(coasting, t, states, start, stop, burns)
                if pieces is not None:
                    return pieces
            return self._by_polynomial(body.mu, t, states, start, stop)

    def coasting_for(self, t: Array, states: Array) -> Coasting:
        """The free flight about the Earth that suits the states better."""
        rows = np.unique(np.linspace(0, len(t) - 2, _SAMPLES).astype(int))
        h = np.diff(t)

        def misfit(coasting: Coasting) -> float:
            if states.shape[1] == 6:
                return float(
                    np.median(np.abs(coasting.after(states[rows], h[rows]) - states[rows + 1])[:, 3:])
                )
            inner = rows[rows > 0]
            arriving = coasting.connecting(states[inner - 1], states[inner], h[inner - 1])[1]
            leaving = coasting.connecting(states[inner], states[inner + 1], h[inner])[0]
            return float(np.median(np.abs(leaving - arriving))) if len(inner) else 0.0

        return min(self._coasting.choices(), key=misfit)

    def date(self, t: float) -> str:
        return str(timescales.to_iso(timescales.after(self.load.work.model.epoch or 0, t)))

    def report(self) -> None:
        name, (error, step) = self.load.source.name, self._worst
        if self._added:
            self.load.source.notes.assume(
                "states were added by the orbit's dynamics where the file's were too few or too uneven"
            )
        if error > _NOTABLE_KM:
            warn(
                f"{name} has states {step:.6g} s apart; between them, the orbit may be wrong by "
                f"{_rounded(error)} km."
            )
        for first, second in pairwise(sorted(self._kinks)):
            if second.t - first.t < _AT_ONCE_S and min(first.dv, second.dv) > _NOTABLE_KM_S:
                warn(
                    f"The velocity of {name} at {self.date(first.t)} is {1000 * first.dv:.3g} m/s from that "
                    "of the positions around it; a state there may be faulty."
                )
                break
        kink = max(self._kinks, key=lambda each: each.doubt, default=None)
        if kink and kink.doubt > _NOTABLE_KM:
            date = self.date(kink.t)
            others = sum(each.doubt > _NOTABLE_KM for each in self._kinks) - 1
            warn(
                f"{name} has a burn or a jump that it does not mark, near {date} ({1000 * kink.dv:.3g} m/s). "
                f"Between the two states around it, the orbit may be wrong by {_rounded(kink.doubt)} km."
                + (f" So it is in {others} more of its steps, by less." if others else "")
            )

    def _by_dynamics(
        self, coasting: Coasting, t: Array, states: Array, start: float, stop: float, burns: bool
    ) -> list[Trajectory] | None:
        """None if the states are too unlike an orbit for that."""
        whole = Trajectory(t, states if states.shape[1] == 6 else with_velocities(t, states, coasting))
        if not np.isfinite(whole.states).all():
            return None
        parts, kinks = smooth_parts(whole, coasting) if burns and len(t) > 2 else ([whole], [])
        if len(parts) > _MOST_KINKS:
            parts = [whole]
        pieces, worst, added = [], self._worst, 0
        for part in parts:
            first, last = max(start, part.t[0]), min(stop, part.t[-1])
            if first <= last:
                piece, error = filled(part, coasting, first, last) if len(part.t) > 1 else (part, 0.0)
                if len(part.t) > 2 or len(parts) == 1:  # a step between two kinks is reported as one
                    worst = max(worst, (error, float(np.diff(part.t).max(initial=0))))
                added += len(piece.t) > len(part.t)
                pieces.append(piece)
        if not all(np.isfinite(piece.states).all() for piece in pieces):
            return None
        # Over long steps, the field has more detail than any polynomial through the states shows.
        unseen = unexplained(states[1:], coasting) * np.diff(t) ** 2 / (64 if states.shape[1] == 6 else 16)
        errors = np.minimum(polynomial_errors(t, states, coasting.mu), unseen)
        worst = max(worst, (float(errors.max()), float(np.diff(t)[np.argmax(errors)])))
        if len(parts) > 1:
            self.load.source.notes.assume("nothing is interpolated across a burn that the states reveal")
        self._worst, self._added = worst, self._added + added
        self._kinks += [kink for kink in kinks if start <= kink.t <= stop]
        return pieces

    def _by_polynomial(
        self, mu: float, t: Array, states: Array, start: float, stop: float
    ) -> list[Trajectory]:
        piece = Trajectory(
            t, states if states.shape[1] == 6 else np.hstack([states, slopes_at_nodes(t, states)])
        )
        if len(t) > 1:
            errors = polynomial_errors(t, states, mu)
            if states.shape[1] == 6 and (row := self._row_to_carry(t, errors, start, stop)) is not None:
                return [Trajectory(t[[row]], states[[row]])]
            self._worst = max(self._worst, (float(errors.max()), float(np.diff(t)[np.argmax(errors)])))
        start, stop = max(start, t[0]), min(stop, t[-1])
        if start > stop:
            return []
        margin = 1e-3 * np.diff(t).min(initial=1.0)
        times = np.unique(np.concatenate([[start], t[(t > start + margin) & (t < stop - margin)], [stop]]))
        return [Trajectory(times, piece.at_each(times))]

    def _row_to_carry(self, t: Array, errors: Array, start: float, stop: float) -> int | None:
        """The nearest to the wanted time, if the states there are too far apart to be interpolated."""
        if self._wanted is None or not max(start, t[0]) <= self._wanted <= min(stop, t[-1]):
            return None
        row = int(np.argmin(np.abs(t - self._wanted)))
        return row if errors[max(row - NODES // 2, 0) : row + NODES // 2].max() > _USELESS_KM else None


def _end_to_end(first: Trajectory, second: Trajectory) -> Trajectory:
    return Trajectory(np.concatenate([first.t, second.t[1:]]), np.vstack([first.states, second.states[1:]]))


def _rounded(value: float) -> str:
    return f"{float(f'{value:.1g}'):g}"
