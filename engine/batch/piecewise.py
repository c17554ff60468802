"""An arc over which some parameters have a value of their own in each interval.

The unknowns are the estimate at the arc's time, and the unit noise w of every renewal on the way out from
there, in both directions. The w are eliminated, so the iteration and its damping see the estimate alone.
"""

import math
from dataclasses import dataclass

import numpy as np

from odpac.engine.batch.arc import Arc, Linearisation, Reduction, chained
from odpac.engine.batch.elimination import NODE, OBSERVATION, RENEWAL, TRANSITION, eliminate, substitute
from odpac.engine.batch.interval_table import IntervalTable, interval_table
from odpac.engine.core import monitor
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import NumericalError
from odpac.engine.core.grids import slack
from odpac.engine.interfaces.model import Model
from odpac.engine.scenario.observations import Observations
from odpac.engine.scenario.state import Passes

_PER_STEP = 10  # the step of the w is measured over so many of them, lest rounding in thousands add up


@dataclass(frozen=True, eq=False)
class PiecewiseSolution:
    """What a fit has found besides the estimate at its own time.

    The `edges` part the arc where a parameter of the motion is renewed. Each part has one node, from which
    its orbit follows; the covariances are those of the `motion_rows`.
    """

    table: IntervalTable
    values: Array  # for each line of the table
    sigmas: Array
    edges: Array  # (k - 1,)
    node_times: Array  # (k,)
    node_states: Array  # (k, state)
    node_covariances: Array


def motion_rows(model: Model) -> Array:
    """The rows of the estimate that the orbit depends on."""
    acting = [parameter.acts_on_motion for parameter in model.setup.parameters]
    return np.flatnonzero([True] * len(model.layout) + acting)


class PiecewiseArc(Arc):
    def __init__(self, model: Model, observations: Observations, t: float, passes: Passes) -> None:
        super().__init__(model, observations, t)
        self._passes, self.table = passes, interval_table(model, observations, t, passes)
        for _, measurements in (*self._ways[0], *self._ways[1]):
            measurements.drifts.count_from(self.table.starts_at)
        self.motion = motion_rows(model)
        self.present = {row: int(self.table.lines_at(row, t)) for row in np.unique(self.table.rows).tolist()}
        self._list_renewals()
        self._times, self._places = np.unique(observations.rows["t"], return_inverse=True)
        self._parts = np.searchsorted(self.edges, self._times + slack(self._times), "right")
        self.events = [self._events(way) for way in (1, -1)]

    def over(self, observations: Observations) -> Arc:
        return PiecewiseArc(self.model, observations, self.t, self._passes)

    def linearise(self, x: Array, w: Array | None = None) -> Linearisation:
        return _Piecewise(self, x, np.zeros(len(self.lines)) if w is None else w)

    def _list_renewals(self) -> None:
        """Each line of the table but the present ones, after the line that it is renewed from."""
        starts, found = self.table.starts.tolist(), []
        for row, present in self.present.items():
            p, lines = self.model.setup.parameters[row - self._size], self.table.lines_of(row)
            for line in (*range(present + 1, lines.stop), *range(present - 1, lines.start - 1, -1)):
                source = line - 1 if line > present else line + 1
                edge = starts[max(line, source)]
                found.append((line, source, edge, p.mean, row, *p.renewal(starts[source], starts[line])))
        table = np.array(found).reshape(-1, 7)
        self.lines, self._sources = table[:, :2].T.astype(int)
        self._at, self._means, self.renewals = table[:, 2], table[:, 3], table[:, 4:].copy()
        self.edges = np.unique(self._at[np.isin(self.renewals[:, 0], self.motion)])
        self.own_part = int(np.searchsorted(self.edges, self.t + slack(self.t), "right"))
        self.node_times = np.insert(self.edges, self.own_part, self.t)

    def _events(self, way: int) -> Array:
        """The kind and index of each event on one way out, 1 or -1. Each part has a transition into it."""
        times = self.observations.rows["t"]
        rows = np.flatnonzero((times >= self.t) == (way > 0))
        renewals = np.flatnonzero((self.lines > self._sources) == (way > 0))
        parts = np.flatnonzero(way * (np.arange(len(self.node_times)) - self.own_part) > 0)
        # An observation at an edge belongs to the later interval.
        groups = (
            (TRANSITION, parts, self.node_times[parts]),
            (RENEWAL, renewals, self._at[renewals]),
            (NODE, parts, self.node_times[parts]),
            (OBSERVATION, rows, times[rows] + slack(times[rows])),
        )
        events = np.vstack([np.column_stack([np.full(len(each), kind), each]) for kind, each, _ in groups])
        return events[np.argsort(way * np.concatenate([at for _, _, at in groups]), kind="stable")].astype(
            np.int64
        )

    def values(self, x: Array, w: Array) -> Array:
        """For each line of the table."""
        values = [0.0] * len(self.table.rows)
        for row, line in self.present.items():
            values[line] = float(x[row])
        columns = self.lines, self._sources, self._means, self.renewals[:, 1], self.renewals[:, 2] * w
        for line, source, mean, kept, noise in zip(*(each.tolist() for each in columns), strict=True):
            values[line] = mean + kept * (values[source] - mean) + noise
        return np.array(values)

    def noise_for(self, values: Array) -> Array:
        """The w that gives these values."""
        kept, sigmas = self.renewals[:, 1:].T
        changes = values[self.lines] - self._means - kept * (values[self._sources] - self._means)
        return np.divide(changes, sigmas, out=np.zeros(len(sigmas)), where=sigmas > 0)

    def follow(self, x: Array, values: Array) -> tuple[Array, Array, Array]:
        """Each part's state at its node and transition into it, and the weighted rows [h r], whose
        partials are by the estimate at their part's node."""
        size, count = self._size, len(self.node_times)
        # The first part has no edge of its own, and takes the values of the earliest times.
        nodes = with_values(self.table, values, np.tile(x, (count, 1)), np.append(-1e300, self.edges))
        transitions = np.zeros((count, size, len(x)))
        states, matrices = (
            np.empty((len(self._times), size)),
            np.empty((len(self._times), size, len(self.motion))),
        )
        bounds = np.searchsorted(self._parts, np.arange(count + 1)).tolist()
        for way in (1, -1):
            for part in range(self.own_part, count if way > 0 else -1, way):
                own = np.arange(bounds[part], bounds[part + 1])
                if part == self.own_part:
                    own = own[(self._times[own] >= self.t) == (way > 0)]
                end = self.node_times[part + way : part + way + 1] if part + way >= 0 else self.edges[:0]
                reached = self._sample(part, nodes[part], own[::way], end, states, matrices)
                if len(end):
                    nodes[part + way, :size], transitions[part + way] = reached
        return nodes[:, :size], transitions, self._rows(x, values, states, matrices)

    def _sample(
        self, part: int, x: Array, own: Array, end: Array, states: Array, matrices: Array
    ) -> tuple[Array, Array]:
        """Fill in the states and matrices at a part's own times, and go on to its end if it has one."""
        t, size, times = float(self.node_times[part]), self._size, np.append(self._times[own], end)
        total = np.eye(size, len(x))
        for first in range(0, len(times), self._most):
            monitor.check_stop()
            chunk, filled = times[first : first + self._most], own[first : first + self._most]
            order = np.argsort(chunk)
            sampled, flows = (
                each[np.argsort(order)] for each in self._dynamics.sample(t, x, chunk[order], size)
            )
            flows = chained(flows, total)
            states[filled], matrices[filled] = (
                sampled[: len(filled), :size],
                flows[: len(filled), :, self.motion],
            )
            t, x, total = float(chunk[-1]), sampled[-1], flows[-1]
        return x[:size], total

    def _rows(self, x: Array, values: Array, states: Array, matrices: Array) -> Array:
        size, table = self._size, np.empty((len(self.noise), len(x) + 1))
        for rows, measurements in (*self._ways[0], *self._ways[1]):
            places = self._places[rows]
            estimates = with_values(self.table, values, np.tile(x, (len(places), 1)), self._times[places])
            estimates[:, :size] = states[places]
            residuals, partials = measurements.residuals(estimates)
            moved = np.einsum("ms,msn->mn", partials[:, :size], matrices[places])
            partials[:, :size] = 0.0
            partials[:, self.motion] += moved
            table[rows] = np.column_stack([partials, residuals]) / self.noise[rows, None]
        if not np.isfinite(table).all():
            raise NumericalError("the computed observations are not finite.")
        return table


def with_values(table: IntervalTable, values: Array, estimates: Array, times: Array) -> Array:
    """Put into estimates (m, n) the values that the piecewise parameters have at their times."""
    for row in table.rows[np.flatnonzero(np.diff(table.rows, prepend=-1))].tolist():
        estimates[:, row] = values[table.lines_at(row, times)]
    return estimates


class _Piecewise(Linearisation):
    arc: PiecewiseArc

    def __init__(self, arc: PiecewiseArc, x: Array, w: Array) -> None:
        super().__init__(arc, x, w)
        self.values = arc.values(x, w)
        self.node_states, self.transitions, self.rows = arc.follow(x, self.values)
        self.residuals = self.rows[:, -1].copy()

    def reduce(self, used: Array) -> Reduction:
        return Elimination(self, used)


class Elimination(Reduction):
    def __init__(self, point: _Piecewise, used: Array) -> None:
        arc, n = point.arc, len(point.x)
        self._point, self._back = point, np.zeros((len(point.w), n + 2))
        triangles = np.zeros((2, n, n + 1))
        for events, R in zip(arc.events, triangles, strict=True):
            monitor.check_stop()
            eliminate(events, point.rows, used, point.transitions, arc.renewals, point.w, R, self._back)
        self.triangle = np.asarray(np.linalg.qr(np.vstack([*triangles, np.zeros(n + 1)]), mode="r"))
        steps = self._back[:, n] / self._back[:, n + 1]
        self.size = math.sqrt(steps @ steps / max(len(steps) / _PER_STEP, 1.0))

    def outcome(self, dx: Array, root: Array, share: float) -> tuple[Array, Array]:
        by_row = self._substituted(dx, root @ root.T, share)[0]
        return by_row[:, 0], by_row[:, 1]

    def w_after(self, dx: Array, share: float) -> Array:
        return self._point.w + self._substituted(dx, np.zeros((0, 0)), share)[1][:, 0]

    def solution(self, dx: Array, P: Array, share: float) -> PiecewiseSolution:
        """After a last step, with which the estimate at the arc's time has the covariance P."""
        point, arc = self._point, self._point.arc
        _, by_renewal, by_node = self._substituted(dx, P, share, arc.motion)
        by_node[arc.own_part] = np.vstack([dx[arc.motion], P[np.ix_(arc.motion, arc.motion)]])
        values, variances = point.values.copy(), np.empty(len(point.values))
        values[arc.lines] += by_renewal[:, 1]
        variances[arc.lines] = by_renewal[:, 2]
        for row, line in arc.present.items():
            values[line], variances[line] = values[line] + dx[row], max(P[row, row], 0.0)
        states = point.node_states + by_node[:, 0, : point.node_states.shape[1]]
        covariances = (by_node[:, 1:] + by_node[:, 1:].mT) / 2
        return PiecewiseSolution(
            arc.table, values, np.sqrt(variances), arc.edges, arc.node_times, states, covariances
        )

    def covariance_at(self, part: int, P: Array) -> Array:
        """That of the whole estimate at one part's node, if it is P at the arc's time."""
        point, arc, n = self._point, self._point.arc, len(P)
        found = np.zeros((0, 2)), np.zeros((len(point.w), 3)), np.vstack([np.zeros(n), P])[None]
        for events in arc.events:
            own = events[(events[:, 0] != OBSERVATION) & ((events[:, 0] != NODE) | (events[:, 1] == part))]
            own[own[:, 0] == NODE, 1] = 0
            tables = own, point.rows, point.transitions, arc.renewals, self._back
            substitute(*tables, 0.0, np.zeros(n), P.copy(), np.arange(n), *found)
        return np.asarray(found[2][0, 1:] + found[2][0, 1:].T) / 2

    def _substituted(
        self, dx: Array, P: Array, share: float, noted: Array | None = None
    ) -> tuple[Array, ...]:
        point, arc = self._point, self._point.arc
        noted = arc.motion[:0] if noted is None else noted
        found = (
            np.zeros((len(point.rows), 2)),
            np.zeros((len(point.w), 3)),
            np.zeros((len(arc.node_times), len(noted) + 1, len(noted))),
        )
        for events in arc.events:
            substitute(
                events,
                point.rows,
                point.transitions,
                arc.renewals,
                self._back,
                share,
                dx.copy(),
                P.copy(),
                noted,
                *found,
            )
        return found
