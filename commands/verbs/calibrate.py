"""CALIBRATE."""

from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, said
from odpac.sessions.operations.calibrate import calibrated, needed_factor


@verb(
    "CALIBRATE",
    syntax="CALIBRATE",
    help="Multiplies the sigmas of the latest FIT by SIGMAFACTOR, so that they allow for correlated noise "
    "and faulty models. It acts on P, and on all that is predicted or exported from the fit.",
    example="DO cts-real until=0\nFIT\nCALIBRATE",
    topic="Orbit determination",
)
def calibrate(call: Call) -> Result:
    call.words.end()
    factor = needed_factor(call.work)
    call.work = calibrated(call.work)
    if factor < 1.005:
        return said("The subset solutions agree within the fit's sigmas, which stand.", factor=factor)
    return said(f"Multiplied the fit's sigmas by {factor:.3g}, as its subset solutions show.", factor=factor)
