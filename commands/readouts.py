"""The figures that a console keeps on show. Every function may be called from any thread."""

import contextlib
from typing import NamedTuple

import numpy as np

from odpac.commands.quantities import date_of
from odpac.commands.results import quantity
from odpac.commands.script import lines_of
from odpac.commands.variables import read_reference, value_of
from odpac.commands.variables.base import Value
from odpac.commands.variables.measures import headline_texts
from odpac.commands.words import Words
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import OdpacError
from odpac.engine.estimators.registry import FILTER
from odpac.engine.models.controllers import CONTROL
from odpac.engine.models.registry import MODEL
from odpac.engine.scenario.timeline import Timeline
from odpac.sessions.charts.fitted import fit_without_run
from odpac.sessions.charts.kinds.schedule import row_names
from odpac.sessions.operations.navigation import is_ambiguity
from odpac.sessions.operations.observations import channels_of
from odpac.sessions.workspace.work import Work


class Status(NamedTuple):
    time: str
    date: str  # empty for a model without dates
    model: str
    filter: str
    used: int
    rejected: int
    figures: list[str]


class Matrix(NamedTuple):
    value: Value
    change: Array  # for each element: 1 if it has grown in size, -1 if it has shrunk, else 0


def status_of(work: Work) -> Status:
    model, t, settings = work.model, work.state.t, work.setup.settings
    date = date_of(model, t)
    return Status(
        quantity(t, model.units.time, 10),
        f"{date[:19].replace('T', ' ')} UTC" if date else "",
        settings[MODEL],
        settings[FILTER],
        *work.counts(),
        headline_texts(work, 3),
    )


def matrix_of(name: str, work: Work, before: Work) -> Matrix:
    """P, Q or R, and how it differs from what it was. Raises InputError if there is none.

    A GNSS job's ambiguities are left out.
    """
    reference = read_reference(Words(name))
    value = _without_ambiguities(work, value_of(work, reference))
    size, old = np.abs(value.data), np.zeros(np.shape(value.data))
    with contextlib.suppress(OdpacError):
        earlier = value_of(before, reference)
        places = {label: place for place, label in enumerate(earlier.labels)}
        here = [row for row, label in enumerate(value.labels) if label in places]
        there = [places[value.labels[row]] for row in here]
        old[np.ix_(here, here)] = earlier.data[np.ix_(there, there)]
    # A change of frame and back leaves rounding errors, of the size of the sigmas' product, everywhere.
    sigmas = np.sqrt(np.diag(size))
    changed = np.abs(value.data - old) > 1e-10 * np.outer(sigmas, sigmas)
    return Matrix(value, np.where(size >= np.abs(old), 1, -1) * changed)


def _without_ambiguities(work: Work, matrix: Value) -> Value:
    hidden = {parameter.label for parameter in work.setup.parameters if is_ambiguity(parameter)}
    kept = [row for row, label in enumerate(matrix.labels) if label not in hidden]
    if len(kept) == len(matrix.labels):
        return matrix
    block, labels = np.ix_(kept, kept), [matrix.labels[row] for row in kept]
    units = np.broadcast_to(matrix.units, matrix.data.shape)[block]
    return Value(matrix.data[block], units, labels, ", ".join(filter(None, [matrix.note, "no ambiguities"])))


def edited_matrix(commands: str) -> str | None:
    """Which of P, Q and R the last of some commands edits, if any."""
    lines = list(lines_of(commands))
    words = lines[-1].text.upper().replace("(", " ").replace("=", " ").split() if lines else []
    if words[:1] == ["DIAG"]:
        return "P"
    names = {"P": "P", "Q": "Q", "SNC": "Q", "R": "R"}
    return names.get(words[1]) if words[:1] == ["ENT"] and words[1:] else None


def state_rows(work: Work) -> int:
    """How many elements there are to show; 0 before any state or covariance is entered."""
    known = work.state.estimate or work.truth is not None or work.covariance is not None
    return len(work.model.labels) - sum(map(is_ambiguity, work.setup.parameters)) if known else 0


def schedule_rows(work: Work) -> int:
    return len(row_names(work, channels_of(work)))


def usual_plots(work: Work) -> list[str]:
    """The kinds that have something to say about this work, the most telling first."""
    has_run, has_estimate = work.history.length > 1, work.state.estimate is not None
    is_tracked = bool(work.setup.schedule or len(work.setup.observations))
    kinds = {
        "STUDY": work.study is not None and not has_run,
        "OFFSET": has_run and work.setup.settings[CONTROL] != "NONE",
        "ERROR": has_run and has_estimate and work.truth is not None,
        "RESIDUALS": any(work.counts()),
        "SIGMA": (has_run or fit_without_run(work) is not None) and work.covariance is not None,
        "ORBIT": has_run or any(work.counts()),
        "SCHEDULE": is_tracked,
    }
    return [kind for kind, is_telling in kinds.items() if is_telling]


def time_span(work: Work, kind: str) -> tuple[float, float]:
    """The times that a kind of plot covers: those of the residuals, the run, or the run and its schedule."""
    parts = [part.rows["t"] for part in work.residual_parts() if len(part)]
    if parts and kind in ("RESIDUALS", "NIS"):
        return float(parts[0][0]), float(parts[-1][-1])
    segments, times = work.history.segments(), [work.state.t]
    times += [segments[0].start.t] if segments else []
    if kind == "SCHEDULE" or not segments:
        times += work.setup.observations.rows["t"][:1].tolist()
        times.append(max(Timeline(work.setup).last_observation(), work.state.t))
    return min(times), max(times)
