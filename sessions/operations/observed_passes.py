"""What has become of each observation, and the same summed up for each pass."""

import contextlib
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError, NumericalError
from odpac.engine.core.grids import slack
from odpac.engine.core.monitor import current, watched_by
from odpac.engine.run.residuals import REJECTED, UNFILTERED, USED, Residuals
from odpac.engine.scenario.observations import Channel, Observations, merged, observations_of
from odpac.engine.scenario.parameters import PASSGAP
from odpac.engine.scenario.passes import Pass, observed_passes
from odpac.sessions.operations.exclude import elevations_of, every_observation
from odpac.sessions.workspace.work import Work

_MOST_LOOKS = 500  # times of a pass at which its elevation is worked out


class Outcomes(NamedTuple):
    """Every observation, excluded or not. Each array has an element for each row of the table."""

    table: Observations
    passes: list[Pass]  # as EXCLUDE PASS counts them
    in_pass: Array  # an index into `passes`; -1 for an observation of no participant
    is_on: Array  # False if EXCLUDE or SITE OFF leaves it out
    residuals: Array  # of RESIDUAL; UNFILTERED and NaN for one that the fit or the filter has not met

    def own_numbers(self) -> list[int]:
        """Of each pass among those of its site, from 1."""
        counts, numbers = dict[str, int](), []
        for each in self.passes:
            counts[each.participant] = counts.get(each.participant, 0) + 1
            numbers.append(counts[each.participant])
        return numbers


def outcomes_of(work: Work) -> Outcomes:
    table = every_observation(work)
    passes = observed_passes(table, work.setup.settings[PASSGAP]) if len(table) else []
    in_pass = np.full(len(table), -1)
    for name in {each.participant for each in passes}:
        own = table.each([channel.participant == name for channel in table.channels], bool)
        numbers = np.array([n for n, each in enumerate(passes) if each.participant == name])
        firsts = [passes[n].first for n in numbers]
        in_pass[own] = numbers[np.searchsorted(firsts, table.rows["t"][own], "right") - 1]
    return Outcomes(table, passes, in_pass, work.setup.rows_on(table), _matched(table, work.residuals()))


def _matched(table: Observations, residuals: Residuals) -> Array:
    found = np.zeros(len(table), residuals.rows.dtype)
    found["status"] = UNFILTERED
    for name in ("before", "after", "sigma", "noise"):
        found[name] = np.nan
    for number, channel in enumerate(table.channels):
        rows = np.flatnonzero(table.rows["channel"] == number)
        own, t = residuals.of(channel.type, channel.participant), table.rows["t"][rows]
        if len(own):
            repeats = np.arange(len(t)) - np.searchsorted(t, t)  # of a time, which pair off in order
            places = np.searchsorted(own["t"], t - slack(t)) + repeats
            is_met = (places < len(own)) & (own["t"][places.clip(max=len(own) - 1)] <= t + slack(t))
            found[rows[is_met]] = own[places[is_met]]
    found["t"], found["channel"] = table.rows["t"], table.rows["channel"]
    return found


def pass_records(work: Work, site: str = "") -> list[dict[str, Any]]:
    """The passes of all sites, or of the one with that key, in default units and degrees.

    `pass` is the n of EXCLUDE PASS n, and `site_pass` that of EXCLUDE site PASS n. `residuals` has the counts
    for each type, with the post-fit mean and RMS of those used. What is excluded counts as nothing else,
    even if the latest fit still used it.
    """
    outcomes = outcomes_of(work)
    order = np.argsort(outcomes.in_pass, kind="stable")
    edges = np.searchsorted(outcomes.in_pass[order], np.arange(len(outcomes.passes) + 1))
    chosen = [n for n, each in enumerate(outcomes.passes) if site in ("", each.participant)]
    rows, own_numbers = {n: order[edges[n] : edges[n + 1]] for n in chosen}, outcomes.own_numbers()
    highest = _greatest_elevations(work, outcomes, rows)
    return [
        {
            "pass": n + 1,
            "site": work.setup.site_name(outcomes.passes[n].participant),
            "site_pass": own_numbers[n],
            "from": outcomes.passes[n].first,
            "to": outcomes.passes[n].last,
            "max_elevation": highest.get(n),
            **_counts(outcomes, rows[n]),
            "residuals": _by_type(work, outcomes, rows[n]),
        }
        for n in chosen
    ]


def _counts(outcomes: Outcomes, rows: Array) -> dict[str, int]:
    status = outcomes.residuals["status"][rows[outcomes.is_on[rows]]]
    return {
        "count": len(rows),
        "used": int(np.sum(status == USED)),
        "rejected": int(np.sum(status == REJECTED)),
        "excluded": len(rows) - len(status),
    }


def _by_type(work: Work, outcomes: Outcomes, rows: Array) -> list[dict[str, Any]]:
    table, records = outcomes.table, {}
    numbers = table.rows["channel"][rows]
    for number in np.unique(numbers):
        kind, own = work.model.types[table.channels[number].type], rows[numbers == number]
        used = own[outcomes.is_on[own] & (outcomes.residuals["status"][own] == USED)]
        after = outcomes.residuals["after"][used] / kind.scale
        after = after[np.isfinite(after)]
        mean, rms = (float(np.mean(after)), float(np.sqrt(np.mean(after**2)))) if len(after) else (None, None)
        figures = {"mean": mean, "rms": rms, "unit": kind.unit}
        records[kind.name] = {"type": kind.name, **_counts(outcomes, own), **figures}
    return [records[name] for name in work.model.types if name in records]


def _greatest_elevations(work: Work, outcomes: Outcomes, rows: dict[int, Array]) -> dict[int, float]:
    """In degrees, at the times of the observations, as EXCLUDE BELOW sees them. Position fixes have none, nor
    has any pass while there is no orbit."""
    table, participants = outcomes.table, work.setup.participants
    times: dict[int, Array] = {}
    for n, own in rows.items() if work.model.central_body is not None else ():
        channel = table.channels[table.rows["channel"][own[0]]]
        if work.model.types[channel.type].needs_site and channel.participant in participants:
            t = np.unique(table.rows["t"][own])
            times[n] = t[:: 1 + len(t) // _MOST_LOOKS]
    if times:
        # The value column carries the number of the pass through the merging.
        looks = merged(
            [observations_of(Channel(outcomes.passes[n].participant, "EL"), t, n) for n, t in times.items()]
        )
        # What the measurement model has to warn of, it has said or will say at FIT or RUN.
        with contextlib.suppress(InputError, NumericalError), watched_by(replace(current(), warnings=[])):
            highest = np.full(len(outcomes.passes), np.nan)
            np.fmax.at(highest, looks.rows["value"].astype(int), elevations_of(work, table, looks))
            return {n: float(np.degrees(highest[n])) for n in times if np.isfinite(highest[n])}
    return {}
