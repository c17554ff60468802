"""LOAD OBS of one file or many. The rows of each are made in turn, and all are added to the work at once."""

import difflib
from collections.abc import Sequence

import numpy as np

from odpac.engine.core.errors import InputError, listed
from odpac.engine.core.limits import MAX_OBSERVATIONS
from odpac.engine.core.monitor import warn
from odpac.engine.scenario.observations import Observations, in_use, merged
from odpac.engine.scenario.timeline import first_pending
from odpac.sessions.loading.aberration import heed_aberration
from odpac.sessions.loading.common import Load
from odpac.sessions.loading.frequencies import keep_ramps
from odpac.sessions.loading.observations import observations_in
from odpac.sessions.loading.several import adopt_earliest_epoch, in_turn
from odpac.sessions.loading.thinning import is_empty, thin
from odpac.sessions.operations.double_counting import among
from odpac.sessions.operations.observations import reopened
from odpac.sessions.operations.solve import with_site_biases


def load_tracking_files(loads: Sequence[Load], every: float = 0.0) -> Observations:
    """Adds the files' observations to the work, and returns them. Where two files have the same site, type
    and time, the later one holds."""
    if empty := next(filter(is_empty, loads), None):
        raise empty.source.nothing("observations")
    if every or len(loads) > 1:
        adopt_earliest_epoch(loads)
    if every:
        thin(loads, every)
    old = loads[0].work.setup.observations
    tables, types = [], {channel.type for channel in old.channels} if len(old) else set()
    for load in in_turn(loads):
        tables.append(Observations() if is_empty(load) else observations_in(load, types))
        types |= {channel.type for channel in tables[-1].channels}
    last, new = loads[-1], tables[0] if len(tables) == 1 else _latest(loads, tables)
    own = len(last.effects)
    _add(last, new)
    keep_ramps(loads, tables)  # first, or the carrier would be solved for in their place
    last.work = with_site_biases(last.work, new.channels)
    heed_aberration(loads, new)
    for load in loads[:-1]:  # what followed is about them all
        load.effects += last.effects[own:]
    return new


def _latest(loads: Sequence[Load], tables: Sequence[Observations]) -> Observations:
    """The rows of all, less those whose site, type and time a later table has too."""
    whole = merged(tables)
    numbers = {channel: number for number, channel in enumerate(whole.channels)}
    channels = np.concatenate([each.each([numbers[own] for own in each.channels], int) for each in tables])
    order = np.lexsort((channels, np.concatenate([each.rows["t"] for each in tables])))  # as in `merged`
    files = np.repeat(np.arange(len(tables)), [len(each) for each in tables])[order]
    ends = np.append((np.diff(whole.rows["t"]) != 0) | (np.diff(whole.rows["channel"]) != 0), True)
    winners = files[ends][np.cumsum(ends) - ends]
    for load, count in zip(loads, np.bincount(winners[files != winners]), strict=False):
        if count:
            load.effects.append(_replacing(count))
    return in_use(whole[files == winners])


def _replacing(count: int) -> str:
    return f"They replace {count:,} loaded earlier with the same site, type and time."


def _add(load: Load, new: Observations) -> None:
    old = load.work.setup.observations
    replaced = among(old, new)
    if len(old) - replaced.sum() + len(new) > MAX_OBSERVATIONS:
        raise InputError(
            f"the limit is {MAX_OBSERVATIONS:,} observations; OBS CLEAR LOADED drops the earlier ones."
        )
    if replaced.any():
        load.effects.append(_replacing(replaced.sum()))
    elif len(old) and old.rows["t"][0] <= new.rows["t"][-1] and new.rows["t"][0] <= old.rows["t"][-1]:
        load.effects.append("They overlap those loaded earlier, and were merged with them in time order.")
    load.work = reopened(
        load.work.with_setup(observations=merged([old[~replaced], new]) if len(old) else new)
    )
    if past := int(np.sum(new.rows["t"] < first_pending(load.work.state))):
        load.effects.append(
            f"{past:,} of them lie before the present time: FIT and IOD use those, RUN does not."
        )
    _warn_of_sites(load, new)


def _warn_of_sites(load: Load, new: Observations) -> None:
    types, defined = load.work.model.types, load.work.setup.participants
    named = {site for site, kind in new.channels if types[kind].needs_site}
    sites = sorted(named.union(*(link.ends for link in new.links if link.is_three_way)) - set(defined))
    if not sites:
        return
    alike = difflib.get_close_matches(sites[0], defined, n=1, cutoff=0.8)
    question = f" Is {sites[0]} meant to be {alike[0]}?" if alike else ""
    warn(
        f"Sites without coordinates: {listed(sites, 20)}. Their observations are kept; define them with "
        f"SITE or LOAD SITES.{question}"
    )
