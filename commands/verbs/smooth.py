"""SMOOTH."""

from dataclasses import replace

import numpy as np

from odpac.commands.quantities import when
from odpac.commands.registry import Call, verb
from odpac.commands.results import Block, Cell, Result, Table, Text, counted, quantity
from odpac.commands.sizes import unit_for
from odpac.commands.variables.constellation import receiver_blocks
from odpac.commands.variables.smoothed import smoothed_work
from odpac.commands.variables.summary import state_table
from odpac.engine.batch.smoother import smooth
from odpac.engine.core.monitor import warn
from odpac.sessions.operations.intervals import interval_values
from odpac.sessions.operations.navigation import is_nuisance
from odpac.sessions.operations.smooth import Consistency, consistency_of, position_figures
from odpac.sessions.workspace.work import Work


@verb(
    "SMOOTH",
    syntax="SMOOTH",
    help="Estimates every step of the run from all its observations, later ones too (Rauch-Tung-Striebel), "
    "and tests filter against smoother. EST and P stay as they are: SHOW SMOOTHED(t), PLOT SMOOTHED and "
    "EXPORT EPHEMERIS give the smoothed orbit.",
    example="DO leo-pass\nSMOOTH\nSHOW SMOOTHED(10 min)",
    topic="Orbit determination",
)
def smooth_run(call: Call) -> Result:
    call.words.end()
    smoothing = smooth(call.work.history)
    work = call.work = replace(call.work, smoothing=smoothing)
    (start, end), test = smoothing.span, consistency_of(smoothing)
    for t in smoothing.breaks[:3]:
        warn(f"EST was replaced at {when(work.model, t)}; the steps before that were smoothed on their own.")
    if not work.history.used:
        warn("The filter has used no observation, so the smoothed orbit is the same as its own.")
    first, table = state_table(
        smoothed_work(work, start), f"Smoothed at the start, {when(work.model, start)}"
    )
    figures = position_figures(work)
    heading = Text(
        f"Smoothed {counted(len(smoothing.t), 'step')} from {start:.12g} to {when(work.model, end)}."
    )
    data = {"from": start, "to": end, "steps": len(smoothing.t), "breaks": list(smoothing.breaks)}
    data |= {"start": first, "position": figures, "consistency": test._asdict() if test else None}
    verdict = _verdict(work, test)
    if smoothing.departure:
        data["departure"] = smoothing.departure._asdict()
        verdict = [
            Text(
                "The recorded run could not be taken again, so it was not tested against the smoother.", "bad"
            )
        ]
    nuisances = tuple(filter(is_nuisance, work.setup.parameters))
    receiver = receiver_blocks(interval_values(work, nuisances)[1]) if nuisances else []
    return Result(data, [heading, table, *receiver, *_comparison(work, figures), *verdict])


def _comparison(work: Work, figures: dict[str, dict[str, float]]) -> list[Block]:
    if not figures:
        return []
    layout = work.model.layout
    unit, factor = unit_for(figures["smoother"].values(), layout.units[layout.position[0]])
    rows: list[list[Cell]] = [
        [name, *(size * factor for size in each.values()), unit] for name, each in figures.items()
    ]
    return [Table(["", *figures["filter"], "unit"], rows, "Position, RMS over the run", 4)]


def _verdict(work: Work, test: Consistency | None) -> list[Block]:
    if test is None:
        return []
    share, time = np.floor(1000 * test.within) / 10, quantity(test.t, work.model.units.time, 12)
    text = (
        f"Filter and smoother {'agree' if test.passed else 'disagree'}: {share:g} % of their differences lie "
        f"within 3 sigma; the worst is {test.worst:.3g}, in {test.label} at {time}."
    )
    advice = " Q, SIGMA or the first P is too small, or a model is wrong; CHECK looks for the cause."
    return [Text(text, "good") if test.passed else Text(text + advice, "bad")]
