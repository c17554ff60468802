"""PROPAGATE."""

from odpac.commands.quantities import when
from odpac.commands.registry import Call, verb
from odpac.commands.results import Block, Result, Text, counted
from odpac.commands.variables.summary import state_table
from odpac.engine.core.errors import InputError
from odpac.sessions.operations.double_counting import among, used_so_far
from odpac.sessions.operations.propagate import propagated
from odpac.sessions.workspace.work import Work


@verb(
    "PROPAGATE",
    syntax="PROPAGATE [TO] t\nPROPAGATE +dt\nPROPAGATE END",
    help="Moves the present time forwards or backwards, and EST, P and the truth with it, using no "
    "observations. EST and P are those of PREDICT. The epoch TO stays. A run that has begun records the way "
    "forward, and loses its later steps on the way back. NOW - 1 h is an hour ago.",
    example="ENT EST ELEMENTS 7000 0.001 51 0 0 0\nENT P SIGMA 1 1 1 km 1 1 1 m/s\nPROPAGATE +1 d\n"
    "PROPAGATE NOW - 2 h",
    topic="Running",
)
def propagate(call: Call) -> Result:
    call.words.accept("TO")
    if not call.words:
        raise InputError("PROPAGATE needs a time: a date, +interval, NOW - interval, START or END.")
    before, t = call.work, call.time()
    call.words.end()
    call.work = work = propagated(before, t)
    data, table = state_table(work, f"Propagated to {when(work.model, t)}")
    return Result({"t": t, "T": t, **data}, [table, *move_remarks(before, work)])


def move_remarks(before: Work, work: Work) -> list[Block]:
    """What a move of the present time has left behind."""
    remarks, table, used = [], work.setup.observations, used_so_far(work, with_run=True)
    t = table.rows["t"]
    passed = table[(t >= before.state.t) & (t < work.state.t) & work.setup.rows_on(table)]
    if unused := len(passed) - (int(among(passed, used.residuals).sum()) if used else 0):
        remarks.append(f"It passed over {counted(unused, 'observation')}: FIT can use those, RUN does not.")
    if (dropped := before.history.length - work.history.length) > 0:
        remarks.append(f"The run has lost {counted(dropped, 'recorded time')}; UNDO brings it back whole.")
    return [Text(remark, "hint") for remark in remarks]
