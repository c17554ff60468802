"""DIAG."""

import numpy as np

from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, Table, Text, counted, said
from odpac.engine.covariance import correlations_of, diagonalised
from odpac.sessions.states import View, with_covariance

_LISTED = 5


@verb(
    "DIAG",
    syntax="DIAG",
    help="Zeroes the off-diagonal elements of P, as seen in FRAME, and reports the correlations it dropped.",
    example="ENT P DIAG 1 1 1 1e-6 1e-6 1e-6\nENT P(1,4) 5e-4\nDIAG",
    topic="Running",
)
def diag(call: Call) -> Result:
    work, P = call.work, call.work.need_covariance()
    view = View(work.model, work.state.t)
    correlations = correlations_of(view.shown_covariance(P))
    pairs = sorted(
        np.argwhere(np.abs(np.triu(correlations, 1)) > 1e-12), key=lambda p: -abs(correlations[*p])
    )
    dropped = [
        {"first": view.labels[i], "second": view.labels[j], "correlation": float(correlations[i, j])}
        for i, j in pairs
    ]
    call.work = with_covariance(work, diagonalised(P, work.model.view(work.state.t)))
    advice = "UNDO takes this back. To diagnose the filter, use CHECK."
    if not dropped:
        return said(f"P was diagonal already. {advice}", dropped=dropped)
    title = f"P is now diagonal. Dropped {counted(len(dropped), 'correlation')}"
    rows = [[view.labels[i], view.labels[j], float(correlations[i, j])] for i, j in pairs[:_LISTED]]
    table = Table(
        ["between", "and", "correlation"], rows, title + ("; the largest:" if pairs[_LISTED:] else ":")
    )
    return Result({"dropped": dropped}, [table, Text(advice, "hint")])
