"""EXPORT HISTORY: a row for each step, in the operator's frame and units."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.core.units import product
from odpac.engine.models.registry import model_of
from odpac.sessions.exporting.common import Target, from_gcrf, time_columns
from odpac.sessions.formats.table_output import heading
from odpac.sessions.workspace.truth import compared_history
from odpac.sessions.workspace.work import Work


def export_history(work: Work, target: Target) -> int:
    """Returns the number of rows."""
    target.is_table(work)
    if not work.history.length:
        raise InputError("there is no history yet; RUN or STEP first.")
    history = compared_history(work)
    names, frame = history.columns(), target.frame_in(work)
    columns = dict(zip(names, history.table(*names).T, strict=True))
    t = columns.pop("T")
    columns |= _sizes(work, columns)
    for side in ("TST", "EST"):
        names = [f"{side}.{label}" for label in work.model.layout.labels]
        if target.centre_in(work) == "MOON" and names[0] in columns:
            states = target.about_centre(work, t, np.column_stack([columns[name] for name in names]))
            columns |= dict(zip(names, states.T, strict=True))
    for rows, matrices in from_gcrf(work, frame, t):
        _turn(work, {name: column[rows] for name, column in columns.items()}, matrices)
    units = _units(work)
    shown = {}
    for name, column in columns.items():
        unit, scale = units.get(name, ("", 1.0))
        shown[heading(name, unit)] = column if scale == 1 else column / scale
    target.write_table(time_columns(work, t) | shown | target.frame_columns(work, len(t)))
    return len(t)


def _sizes(work: Work, columns: dict[str, Array]) -> dict[str, Array]:
    layout, found = work.model.layout, {}
    for letter, rows in (("R", layout.position), ("V", layout.velocity)):
        labels = [layout.labels[row] for row in rows]
        if labels and f"EST.{labels[0]}" in columns and f"TST.{labels[0]}" in columns:
            found[f"D{letter}"] = np.sqrt(
                sum((columns[f"EST.{x}"] - columns[f"TST.{x}"]) ** 2 for x in labels)
            )
        if labels and f"SIGMA.{labels[0]}" in columns:
            found[f"SIG{letter}"] = np.sqrt(sum(columns[f"SIGMA.{x}"] ** 2 for x in labels))
    return found


def _turn(work: Work, columns: dict[str, Array], matrices: Array) -> None:
    """In place. The history lacks the terms between position and velocity, so in ITRF the velocity's
    covariance is that of the inertial velocity, on ITRF's axes."""
    labels, rotation = work.model.layout.labels, matrices[:, :3, :3]
    for side in ("TST", "EST"):
        if f"{side}.{labels[0]}" in columns:
            parts = [columns[f"{side}.{label}"] for label in labels]
            for part, values in zip(parts, np.einsum("mij,jm->im", matrices, np.array(parts)), strict=True):
                part[:] = values
    if f"SIGMA.{labels[0]}" in columns:
        _turn_covariance(columns, labels[:3], rotation)
        _turn_covariance(columns, labels[3:], rotation)


def _turn_covariance(columns: dict[str, Array], labels: Sequence[str], rotation: Array) -> None:
    P = np.empty(rotation.shape)
    for i in range(3):
        P[:, i, i] = columns[f"SIGMA.{labels[i]}"] ** 2
    for i, j in combinations(range(3), 2):
        P[:, i, j] = P[:, j, i] = columns[f"P.{labels[i]}.{labels[j]}"]
    P = rotation @ P @ rotation.transpose(0, 2, 1)
    for i in range(3):
        columns[f"SIGMA.{labels[i]}"][:] = np.sqrt(np.maximum(P[:, i, i], 0.0))
    for i, j in combinations(range(3), 2):
        columns[f"P.{labels[i]}.{labels[j]}"][:] = P[:, i, j]


def _units(work: Work) -> dict[str, tuple[str, float]]:
    """Each column's unit, and what its values are divided by to be in it."""
    layout = work.model.layout
    elements = {label: (unit, 1.0) for label, unit in zip(layout.labels, layout.units, strict=True)}
    for setup in dict.fromkeys(segment.setup for segment in work.history.segments()):
        labels = model_of(setup).labels[len(layout) :]
        elements |= {label: (p.unit, p.scale) for label, p in zip(labels, setup.parameters, strict=True)}
    units = {f"{side}.{label}": each for label, each in elements.items() for side in ("TST", "EST", "SIGMA")}
    units |= {f"SINCE.{label}": (work.model.units.time, 1.0) for label in elements}
    for letter, rows in (("R", layout.position), ("V", layout.velocity)):
        units |= {name: (layout.units[row], 1.0) for row in rows for name in (f"D{letter}", f"SIG{letter}")}
        for i, j in combinations(rows, 2):
            units[f"P.{layout.labels[i]}.{layout.labels[j]}"] = (
                product(layout.units[i], layout.units[j]),
                1.0,
            )
    return units
