"""The axes on which a plot shows a state: those of FRAME, or radial, in-track and cross-track ones."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from odpac.engine.astro.ric import ric_axes
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import slack
from odpac.engine.interfaces.model import Model
from odpac.engine.numerics.covariance import sigmas_of
from odpac.engine.run.history import Segment
from odpac.engine.scenario.centres import frame_of
from odpac.sessions.charts.registry import Scene
from odpac.sessions.charts.runs import columns, state_columns
from odpac.sessions.workspace.work import Work

AXES = {
    "RIC": "radial, in-track and cross-track axes",
    "FRAME": "the axes of FRAME",
}
VELOCITY = {"VELOCITY": "the velocity instead of the position"}
_RIC_NAMES = ("Radial", "In-track", "Cross-track")


def state_labels(work: Work) -> tuple[str, ...]:
    return work.model.layout.labels


@dataclass(frozen=True)
class Axes:
    """Position and velocity are each turned as a vector; other elements stay as they are."""

    model: Model
    ric: bool = False

    @property
    def key(self) -> Hashable:
        """Equal for axes that give equal figures."""
        view = None if self.ric else self.model.view(0.0)
        place = self.model.centre, self.model.origin(0.0).tobytes()
        return self.model.layout, self.ric, place, None if view is None else view.tobytes()

    @property
    def name(self) -> str:
        """For a title; empty where the names of the elements say it all."""
        return "" if self.ric or self.model.central_body is None else frame_of(self.model.setup).title

    def titled(self, title: str) -> str:
        return f"{title} in {self.name}" if self.name else title

    def label(self, row: int) -> str:
        layout = self.model.layout
        if self.ric and row in layout.position:
            return _RIC_NAMES[layout.position.index(row)]
        if self.ric and row in layout.velocity:
            return f"{_RIC_NAMES[layout.velocity.index(row)]} velocity"
        return layout.labels[row]

    def direction(self, row: int) -> str:
        """For a legend that the panels of position and velocity share."""
        layout = self.model.layout
        paired = row in layout.velocity and len(layout.position) == len(layout.velocity) > 1
        return self.label(layout.position[layout.velocity.index(row)] if paired else row)

    def states(self, segment: Segment, side: str) -> Array:
        """TST or EST at each step, in FRAME."""
        states = state_columns(segment, side, self.model.layout.labels) - self.model.origin(
            segment.steps[:, 0]
        )
        view = self.model.view(segment.steps[:, 0])
        return states if view is None else (view @ states[:, :, None])[:, :, 0]

    def turned(self, segment: Segment, t: Array, changes: Array) -> Array:
        """Changes of the state, one at each of some times within a segment, on these axes."""
        layout, steps = self.model.layout, segment.steps[:, 0]
        nearest = np.minimum(np.searchsorted(steps, t - slack(t)), len(steps) - 1)
        states = state_columns(segment, "EST", layout.labels)[nearest]
        turn = self._turn(steps[nearest] if self.ric else t, states)
        if turn is None:
            return changes
        changes = changes.copy()
        for block in (list(layout.position), list(layout.velocity)):
            changes[:, block] = (turn @ changes[:, block, None])[..., 0]
        return changes

    def errors_and_sigmas(self, segment: Segment, rows: Sequence[int]) -> Array:
        """For each step, EST - TST in those rows of the state and then their sigmas; NaN where unknown."""
        layout = self.model.layout
        estimate, truth, sigmas = (
            state_columns(segment, each, layout.labels) for each in ("EST", "TST", "SIGMA")
        )
        errors = estimate - truth
        turn = None if np.isnan(estimate).all() else self._turn(segment.steps[:, 0], estimate)
        for block in (list(layout.position), list(layout.velocity)):
            if turn is not None and set(block) & set(rows):
                errors[:, block] = (turn @ errors[:, block, None])[..., 0]
                P = _block_of_covariance(segment, [layout.labels[row] for row in block])
                sigmas[:, block] = sigmas_of(turn @ P @ np.swapaxes(turn, -1, -2))
        return np.hstack([errors[:, rows], sigmas[:, rows]])

    def _turn(self, t: Array, states: Array) -> Array | None:
        position, velocity = list(self.model.layout.position), list(self.model.layout.velocity)
        if self.ric:
            states = self.model.about_centre(t, states)
            return ric_axes(states[:, position], states[:, velocity])
        view = self.model.view(t)
        return None if view is None else view[..., position, :][..., position]


def axes_of(scene: Scene, ric_for_earth: bool = True) -> Axes:
    """Those that the options ask for. Naming an element, such as X, asks for FRAME's."""
    model = scene.work.model
    if "RIC" not in scene.options:
        plain = "FRAME" in scene.options or any(name.upper() in scene.options for name in model.layout.labels)
        return Axes(model, ric_for_earth and model.central_body is not None and not plain)
    if not len(model.layout.position) == len(model.layout.velocity) == 3:
        raise InputError("RIC axes need a model with a position and a velocity in three dimensions.")
    return Axes(model, True)


def rows_of(scene: Scene) -> list[int]:
    """The rows of the state that the options ask for: ALL, VELOCITY or their labels; else the position."""
    layout = scene.work.model.layout
    rows = [row for row, label in enumerate(layout.labels) if label.upper() in scene.options]
    if "VELOCITY" in scene.options:
        if not layout.velocity:
            raise InputError("this model's state has no velocity.")
        rows += [row for row in layout.velocity if row not in rows]
    few = len(layout.position) < 2  # a small plant of one's own is best seen whole
    if "ALL" in scene.options or (few and not rows):
        return list(range(len(layout)))
    return rows or list(layout.position)


def _block_of_covariance(segment: Segment, labels: list[str]) -> Array:
    P, each = np.empty((len(segment.steps), len(labels), len(labels))), range(len(labels))
    P[:, each, each] = state_columns(segment, "SIGMA", labels) ** 2
    for i, j in combinations(each, 2):
        P[:, i, j] = P[:, j, i] = columns(segment, [f"P.{labels[i]}.{labels[j]}"])[:, 0]
    return P
