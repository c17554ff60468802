"""Values laid out as blocks: one variable, the table of states, and the summary that SHOW gives alone."""

from typing import Any

import numpy as np

from odpac.commands.quantities import when
from odpac.commands.results import Block, Cell, Result, Table, Text, quantity
from odpac.commands.sizes import sized
from odpac.commands.variables.base import Value, as_shown
from odpac.commands.variables.constellation import ambiguity_blocks
from odpac.commands.variables.measures import headline, headline_texts
from odpac.commands.variables.states import frame_note
from odpac.engine.core.arrays import Array
from odpac.engine.estimators.registry import FILTER
from odpac.engine.models.registry import MODEL
from odpac.engine.numerics.covariance import sigmas_of
from odpac.sessions.operations.navigation import is_ambiguity
from odpac.sessions.workspace.states import View
from odpac.sessions.workspace.work import Work


def blocks_of(name: str, value: Value) -> list[Block]:
    if value.blocks is not None:
        return list(value.blocks)
    value = as_shown(value, name)
    note = f" ({value.note})" if value.note else ""
    if value.text is not None or np.ndim(value.data) == 0:
        text = quantity(value.data, value.units, 12) if isinstance(value.data, float) else str(value.data)
        return [Text(f"{name} = {text if value.text is None else value.text}{note}")]
    labels = list(value.labels) or [str(n + 1) for n in range(len(value.data))]
    if value.data.ndim == 1:
        rows = zip(labels, value.data.tolist(), value.each_unit(), strict=True)
        return [Table([], [list(row) for row in rows], name + note, 13)]
    columns = list(value.labels) or [str(n + 1) for n in range(value.data.shape[1])]
    units = np.broadcast_to(value.units, value.data.shape)
    named = ", ".join(dict.fromkeys(filter(None, map(str, np.diagonal(units)))))
    title = name + note + (f"; the diagonal is in {named}" if named and value.labels else "")
    lines = [[label, *row] for label, row in zip(labels, value.data.tolist(), strict=True)]
    return [Table(["", *columns], lines, title, 4)]


def state_table(work: Work, title: str) -> tuple[dict[str, Any], Table]:
    """Truth, estimate, error and sigma side by side in FRAME, as far as they exist. The table leaves out the
    ambiguities."""
    view, estimate, truth = View(work.model, work.state.t), work.state.estimate, work.truth
    data: dict[str, Any] = {} if truth is None else {"TST": view.shown(truth)}
    if estimate:
        data["EST"] = view.shown(estimate.x)
    states, sizes = dict(data), {}
    if estimate and truth is not None:
        sizes["error"] = data["EST"][: len(truth)] - data["TST"]
    if estimate and estimate.P is not None and not work.is_covariance_stale:
        data["P"] = view.shown_covariance(estimate.P)
        data["SIGMA"] = sizes["sigma"] = sigmas_of(data["P"])
    hidden = {parameter.label for parameter in work.setup.parameters if is_ambiguity(parameter)}
    rows: list[list[Cell]] = [
        [label, *_row(states, i), view.units[i], *_with_units(_row(sizes, i), view.units[i], label)]
        for i, label in enumerate(view.labels[: max(map(len, states.values()), default=0)])
        if label not in hidden
    ]
    data |= {name: value.data for name, value in headline(work).items()}
    title = ", ".join(filter(None, [title, frame_note(work)]))
    return data, Table(["", *states, "unit", *sizes], rows, title, 12)


def _row(columns: dict[str, Array], row: int) -> list[float | None]:
    return [float(column[row]) if row < len(column) else None for column in columns.values()]


def _with_units(sizes: list[float | None], unit: str, label: str) -> list[Cell]:
    return [None if size is None else sized(size, unit, of=label) for size in sizes]


def summary(work: Work) -> Result:
    settings, (used, rejected) = work.setup.settings, work.counts()
    data, table = state_table(work, f"T = {when(work.model, work.state.t)}")
    facts = {"MODEL": settings[MODEL], "FILTER": settings[FILTER], "NOBS": used, "NREJ": rejected}
    line = Text(", ".join([*(f"{name} {value}" for name, value in facts.items()), *headline_texts(work, 6)]))
    empty = Text(f"{table.title}. There is no state yet: ENT EST, ENT TST or LOAD STATE gives one.")
    return Result(
        {"T": work.state.t, **facts, **data},
        [table, *ambiguity_blocks(work), line] if table.rows else [empty, line],
    )
