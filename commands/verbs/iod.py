"""IOD."""

import math

from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, Text, counted
from odpac.commands.variables.fits import fit_report
from odpac.commands.verbs.fit import read_window
from odpac.engine.astro.elements import to_elements
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.centres import primary
from odpac.sessions.operations.iod import with_initial_orbit


@verb(
    "IOD",
    syntax="IOD [FROM t] [TO t]",
    help="Finds EST at the present time from the observations alone: from positions, from range with angles, "
    "or from angles, whichever they allow. A receiver's codes give it point positions, and short optical "
    "tracks are linked across nights. It shows its residuals, warns of weak geometry, names other orbits "
    "that fit as well, and enters a rough P if there is none. FIT or RUN then refines the orbit.",
    example="ENT TST ELEMENTS 26560 0.01 55 0 0 0\nOBS GPS POS FROM 0 TO 1 h EVERY 10 min\nIOD\nSHOW DR",
    topic="Orbit determination",
)
def iod(call: Call) -> Result:
    start, end, _ = read_window(call)
    had_covariance = call.work.covariance is not None
    call.work, method, weaknesses, field, rivals = with_initial_orbit(call.work, start, end)
    for weakness in weaknesses:
        warn(weakness)
    report = fit_report(call.work)
    body, x = primary(call.work.setup, call.work.state.t, call.work.need_estimate().x)
    a, e = to_elements(x, body.mu)[:2]
    where = " about the Moon" if body.name == "MOON" else ""
    verdict = (
        f"Initial orbit{where} from {method}: a {a:.6g} km, e {e:.4f}; weighted RMS {report['rms']:.4g} "
        f"over {counted(report['used'], 'observation')}, {report['rejected']:,} rejected."
    )
    covariance = "P is as it was" if had_covariance else "P is now a rough one, at least ten times as wide"
    blocks = [*report.blocks, Text(verdict, "good"), Text(f"{covariance}. FIT refines the orbit.", "hint")]
    if field:
        lack = "No GRAVITY had been entered" if method == "point positions" else "The forces lack J2"
        used = f"{lack}, so IOD alone used GRAVITY {field[0]} {field[1]}."
        blocks.append(Text(f"{used} Enter the forces before a FIT, as with PHYSICS.", "hint"))
    others = [{"a": float(r.a), "e": float(r.e), "i": math.degrees(r.i)} for r in rivals]
    return Result({"method": method, "weak": bool(weaknesses), "rivals": others, **report.data}, blocks)
