"""EXPORT DISTANCE."""

from odpac.commands.registry import Call, verb
from odpac.commands.results import Result, counted, said
from odpac.commands.variables.distance import TWO_FITS, need_comparison
from odpac.sessions.exporting.common import Target
from odpac.sessions.exporting.compared import comparison_columns


@verb(
    "EXPORT DISTANCE",
    syntax="EXPORT DISTANCE file",
    help="Writes the latest COMPARE of two orbits as a table (.csv): the radial, in-track and cross-track "
    "differences, the distance, the combined sigmas, and those of each orbit.",
    example=TWO_FITS + "EXPORT DISTANCE overlap.csv",
    topic="Files",
)
def export_distance(call: Call) -> Result:
    found, target = need_comparison(call.work), Target(call.output_file())
    call.words.end()
    target.is_table(call.work)
    target.write_table(comparison_columns(found))
    count = len(found.t)
    return said(f"Wrote {counted(count, 'difference')} to {target.path}.", file=str(target.path), count=count)
