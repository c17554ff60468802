"""The report of the latest fit, which FIT prints and SHOW FIT prints again."""

from dataclasses import replace
from typing import Any

import numpy as np

from odpac.commands.quantities import when
from odpac.commands.results import Block, Cell, Result, Table, Text, counted
from odpac.commands.sizes import sized
from odpac.commands.variables.base import Reference, Value, variable
from odpac.commands.variables.listings import residual_statistics, rms_by_type, statistics_blocks
from odpac.commands.variables.measures import TOPIC
from odpac.commands.variables.parameters import brief_interval_blocks, interval_records
from odpac.commands.variables.summary import state_table
from odpac.engine.batch.fit import POOR_RMS, Fit
from odpac.engine.core.errors import InputError
from odpac.engine.problem.process_noise import Q
from odpac.engine.scenario.state import State
from odpac.sessions.operations.intervals import interval_values
from odpac.sessions.workspace.work import Work

_LISTED = 24  # values by interval, or iterations
_ENDS = 4  # the first and last of more iterations than that


def fit_report(work: Work) -> Result:
    fit = work.fit
    if fit is None:
        raise InputError("there has been no FIT or IOD yet.")
    then = Work(fit.setup, State(fit.t, estimate=fit.solution), fit=replace(fit, filtered=0))
    if fit.t == work.state.t:
        then = then.with_state(truth=work.truth)
    last, statistics = fit.iterations[-1], residual_statistics(then)
    shown = work if work.carried and work.is_fit_solution else then  # FIT AT has moved it
    solution, table = state_table(shown, f"Solution at {when(then.model, shown.state.t)}")
    iterations = [{"iteration": n, **each._asdict()} for n, each in enumerate(fit.iterations, 1)]
    data: dict[str, Any] = {"t": shown.state.t, "from": fit.window[0], "to": fit.window[1]}
    data["iterations"] = iterations
    data |= {"rms": last.rms, "used": last.used, "rejected": last.rejected, "residuals": statistics}
    blocks = [*statistics_blocks(then, statistics, "Residuals"), table]
    if fit.piecewise:
        found = interval_values(then)[1]
        data["intervals"] = interval_records(found)
        blocks += brief_interval_blocks(found, "fit", _LISTED)
    if fit.verb == "FIT":
        blocks = [
            _iterations(fit),
            *blocks,
            *rms_by_type(then, statistics),
            _verdict(fit, solution, then),
            *_remarks(work, fit),
        ]
    return Result(data | solution, blocks)


def _iterations(fit: Fit) -> Table:
    rows: list[list[Cell]] = [
        [n, each.rms, each.used, each.rejected, f"{each.step:.3g}"]
        for n, each in enumerate(fit.iterations, 1)
    ]
    if len(rows) > _LISTED:
        rows[_ENDS:-_ENDS] = [["...", "", "", "", ""]]
    return Table(
        ["iteration", "RMS", "used", "rejected", "step"], rows, "Iterations (RMS and step in sigmas)", 5
    )


def _verdict(fit: Fit, solution: dict[str, Any], then: Work) -> Text:
    last, layout = fit.iterations[-1], then.model.layout
    figures = "".join(
        f", {name} {sized(solution[name], layout.units[layout.position[0]])}"
        for name in ("DR", "SIGR")
        if name in solution
    )
    return Text(
        f"Converged in {counted(len(fit.iterations), 'iteration')}: weighted RMS {last.rms:.4g}, "
        f"{counted(last.used, 'observation')} used, {last.rejected:,} rejected{figures}.",
        "good" if last.rms < POOR_RMS else "bad",
    )


def _remarks(work: Work, fit: Fit) -> list[Block]:
    labels = work.model.labels
    remarks = [
        f"The first guess was too poor for the whole arc; iteration {n} starts from a fit to shorter ones."
        for n, each in enumerate(fit.iterations, 1)
        if each.restarted
    ]
    if fit.prior is None or (fit.prior.P is not None and np.isinf(fit.prior.P[0, 0])):
        remarks.append("The state had no prior.")
    if fit.setup.settings[Q][0] != "NONE" or any(p.varies_by_step for p in fit.setup.parameters):
        constant = "parameters without EVERY" if fit.piecewise else "parameters"
        remarks.append(
            f"A fit has no process noise, and its {constant} are constant; SMOOTH allows for both."
        )
    unasked = {p.qualifiers[0] for p in fit.setup.parameters if p.kind == "BURN" and p.label not in labels}
    remarks += [
        f"BURN({n}) was fitted within its SIGMA, but EST does not keep it; SOLVE BURN({n}) would."
        for n in sorted(unasked)
        if fit.setup.burns == work.setup.burns and any(fit.setup.burns[int(n) - 1].sigma)
    ]
    return [Text(remark, "hint") for remark in remarks]


@variable(
    "FIT",
    help="The report of the latest FIT or IOD.",
    example="DO cts-real until=0\nFIT\nSHOW FIT",
    topic=TOPIC,
)
def read_fit(work: Work, reference: Reference) -> Value:
    report = fit_report(work)
    return Value(dict(report.data), blocks=report.blocks)
