"""The times of the first and the last observation, which START and END stand for."""

from odpac.engine.core.errors import InputError
from odpac.engine.scenario.timeline import Timeline, last_of
from odpac.sessions.workspace.work import Work


def observed_span(work: Work, word: str) -> tuple[float, float]:
    """Of those that are switched on: loaded, scheduled, or simulated by the run. `word` asked for it."""
    timeline = Timeline(work.setup)
    times = [t for span in timeline.spans for t in (span.start, last_of(span))]
    tables = [timeline.loaded.rows]
    tables += [each.residuals.rows[each.residuals.rows["simulated"]] for each in work.history.segments()]
    times += [float(rows["t"][end]) for rows in tables if len(rows) for end in (0, -1)]
    if not times:
        raise InputError(f"{word} goes by the observations, and none is in use. LOAD OBS, or give a time.")
    return min(times), max(times)
