"""SIGMAFACTOR."""

from odpac.commands.variables.base import Reference, Value, variable
from odpac.commands.variables.measures import TOPIC
from odpac.sessions.operations.calibrate import needed_factor
from odpac.sessions.workspace.work import Work


@variable(
    "SIGMAFACTOR",
    help="By what factor the sigmas of the latest FIT are too small, judged by how far the orbit moves when "
    "stretches of time or sites are left out. It is at least 1, and under 2 for a healthy fit.",
    example="DO cts-real until=0\nFIT\nSHOW SIGMAFACTOR",
    topic=TOPIC,
)
def read_sigma_factor(work: Work, reference: Reference) -> Value:
    return Value(needed_factor(work))
