"""PREDICT."""

from odpac.commands.quantities import when
from odpac.commands.registry import Call, verb
from odpac.commands.results import Result
from odpac.commands.variables.summary import state_table
from odpac.sessions.operations.predict import estimate_at
from odpac.sessions.operations.propagate import check_reach
from odpac.sessions.workspace.states import with_truth


@verb(
    "PREDICT",
    syntax="PREDICT t\nPREDICT +dt",
    help="Gives the state and its sigmas at any time, earlier or later, without moving. It adds Q as a run "
    "would, and uses no observations and no control. With no estimate, it predicts the truth. "
    "PROPAGATE moves there.",
    example="ENT EST ELEMENTS 7000 0.001 51 0 0 0\nENT P SIGMA 1 1 1 km 1 1 1 m/s\nPREDICT 1 d",
    topic="Running",
)
def predict(call: Call) -> Result:
    work, model, t = call.work, call.work.model, call.time()
    call.words.end()
    check_reach(work, t)
    if work.state.estimate or work.truth is None:
        estimate = estimate_at(work, t)
        then = with_truth(work, None).with_state(t=t, estimate=estimate)
    elif "TRUTH" in work.setup.loaded:
        then = work.with_state(t=t)
        then.need_truth()
    else:
        then = work.with_state(t=t, truth=model.dynamics("SIM").advance(work.state.t, work.truth, t))
    data, table = state_table(then, f"Predicted for {when(model, t)}")
    return Result({"T": t, **data}, [table])
