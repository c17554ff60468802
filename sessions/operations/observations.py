"""The observations that an operator has: loaded, simulated so far, and scheduled."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

import numpy as np

from odpac.engine.core.errors import InputError
from odpac.engine.core.grids import series, slack
from odpac.engine.core.limits import MAX_OBSERVATIONS
from odpac.engine.models.controllers import controller_of
from odpac.engine.run.history import History, Segment
from odpac.engine.run.loop import Goal, run
from odpac.engine.run.residuals import Residuals, joined
from odpac.engine.scenario.observations import ROW, Channel, Observations, merged
from odpac.engine.scenario.participants import Link
from odpac.engine.scenario.setup import Span, scheduled_links
from odpac.engine.scenario.timeline import DT, Timeline, first_pending
from odpac.sessions.operations.solve import with_site_biases
from odpac.sessions.workspace.work import Work


def channels_of(work: Work) -> list[Channel]:
    return work.setup.channels()


def site_keys(work: Work) -> list[str]:
    """The sites that are defined, or that only observations name."""
    return list(
        dict.fromkeys([*work.setup.participants, *(channel.participant for channel in channels_of(work))])
    )


def scheduled(work: Work, span: Span) -> Work:
    total = sum(each.count * len(each.types) for each in (*work.setup.schedule, span))
    if total + len(work.setup.observations) > MAX_OBSERVATIONS:
        raise InputError(
            f"that makes {total + len(work.setup.observations):.3g} observations, and the limit is "
            f"{MAX_OBSERVATIONS:,}. Lengthen EVERY, shorten the span, or OBS CLEAR first."
        )
    links = scheduled_links(each for each in work.setup.schedule if each.site == span.site)
    for channel in scheduled_links([span]):
        if links.get(channel, span.link) != span.link:
            raise InputError(
                f"{channel.type} at {work.setup.site_name(span.site)} is scheduled already, from another "
                "transmitter. OBS CLEAR first, or give the receiver a second name with SITE."
            )
    work = work.with_setup(schedule=(*work.setup.schedule, span))
    work = with_site_biases(work, [Channel(span.site, kind) for kind in span.types])
    return reopened(work) if span.start < first_pending(work.state) else work


def schedule_without(schedule: Iterable[Span], after: float, until: float) -> tuple[Span, ...]:
    """Less the observations that lie later than one time, and no later than another."""
    parts = []
    for span in schedule:
        ends = np.floor((np.array([after, until]) - span.start) / span.every) + 1
        first, stop = np.clip(ends, 0, span.count).astype(int).tolist()
        start = float(series(span.start, span.every, np.array(float(stop))))
        rest = replace(span, start=start, count=span.count - stop)
        parts += [replace(span, count=first), rest] if first < stop else [span]
    return tuple(span for span in parts if span.count)


def reopened(work: Work) -> Work:
    """Let the next run take observations at the present time, unless some were taken then already."""
    last, t = work.history.last, work.state.t
    taken = last is not None and np.any(last.residuals.rows["t"][-1:] >= t - slack(t))
    taken = taken or (work.used is not None and np.any(np.abs(work.used.residuals.rows["t"] - t) <= slack(t)))
    return work if taken else work.with_state(observed=False)


def all_observations(work: Work, until: float = np.inf) -> Observations:
    """Loaded observations, those simulated so far, and the schedule simulated from the truth up to a time."""
    histories = work.history, _rest_of_schedule(work, until)
    return merged(
        [work.setup.observations, *(table for each in histories for table in simulated_by(each.segments()))]
    )


def simulated_by(segments: Iterable[Segment]) -> list[Observations]:
    """A table for each schedule that they were taken under, since that says what their links were."""
    parts = groupby(segments, lambda segment: segment.setup.schedule)
    return [simulated_in(joined([each.residuals for each in part]), schedule) for schedule, part in parts]


def simulated_in(residuals: Residuals, schedule: Iterable[Span] = ()) -> Observations:
    made = residuals.rows[residuals.rows["simulated"]]
    rows = np.zeros(len(made), ROW)
    rows["t"], rows["channel"], rows["value"] = made["t"], made["channel"], made["observed"]
    rows["link"], links = rows["channel"], scheduled_links(schedule)
    own = tuple(links.get(each) or Link.between(each.participant) for each in residuals.channels)
    return Observations(residuals.channels, rows, own)


def _rest_of_schedule(work: Work, until: float) -> History:
    setup = replace(work.setup, observations=Observations())
    end = min(Timeline(setup).last_observation(), until)
    # With a controller in the loop the truth depends on the filter, so it cannot be run ahead alone.
    if end < first_pending(work.state) or work.truth is None or controller_of(setup):
        return History()
    ahead = run(setup.put(DT, 1e12), replace(work.state, estimate=None), History(), Goal(end))
    if ahead.stopped:
        raise ahead.stopped
    return ahead.history
