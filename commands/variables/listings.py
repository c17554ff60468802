"""Read-only variables that are tables: RESIDUALS, GAIN, SITES, OBS and SETTINGS."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from odpac.commands.results import Block, Cell, Table, Text, counted
from odpac.commands.sizes import rescaled, sized
from odpac.commands.variables.base import Reference, Value, variable
from odpac.commands.variables.constellation import (
    Records,
    constellation_blocks,
    parted,
    pooled,
    satellites_in,
    total,
    worst,
)
from odpac.commands.variables.forms import Forms
from odpac.commands.variables.measures import TOPIC
from odpac.engine.core.arrays import Array
from odpac.engine.core.errors import InputError
from odpac.engine.run.replay import gains_of
from odpac.engine.run.residuals import REJECTED, UNFILTERED, USED
from odpac.engine.scenario.exclusions import Exclusion
from odpac.engine.scenario.observations import Channel
from odpac.engine.scenario.participants import Site
from odpac.engine.scenario.sites import locate
from odpac.engine.scenario.timeline import last_of
from odpac.engine.settings import CATALOGUE
from odpac.sessions.operations.navigation import navigation_keys
from odpac.sessions.workspace.states import View
from odpac.sessions.workspace.work import Work

_LATEST = 10
_LATEST_FIGURES = ("before", "after", "sigma")
_MOST_RULES = 20  # of EXCLUDE and INCLUDE, that SHOW OBS lists


def table_of(records: list[dict[str, Any]], title: str, digits: int = 6) -> Block:
    """Records with the same keys, which become the header."""
    if not records:
        return Text(f"{title}: none.")
    return Table(
        [key.replace("_", " ") for key in records[0]], [[*r.values()] for r in records], title, digits
    )


def residual_statistics(work: Work) -> list[dict[str, Any]]:
    """For each site and type: the counts, and the post-fit mean and RMS and the NIS of those used."""
    residuals, types, records = work.residuals(), work.model.types, []
    for site, name in residuals.channels:
        rows, scale = residuals.of(name, site), types[name].scale
        used = rows[rows["status"] == USED]
        if np.any(rows["status"] != UNFILTERED):
            records.append(
                {
                    "site": work.setup.site_name(site),
                    "type": name,
                    "used": len(used),
                    "rejected": int(np.count_nonzero(rows["status"] == REJECTED)),
                    "mean": _mean(used["after"] / scale),
                    "rms": _mean((used["after"] / scale) ** 2, 0.5),
                    "unit": types[name].unit,
                    "nis": _mean(used["whitened"] ** 2),
                }
            )
    return records


def statistics_blocks(work: Work, statistics: Records, title: str) -> list[Block]:
    """The table of `residual_statistics`, with one row for each type of the navigation satellites."""
    records, groups = parted(work, statistics, "type")
    for group in groups:
        sums = {key: total(group, key) for key in ("used", "rejected")}
        means = {key: pooled(group, key, "used", 2 if key == "rms" else 1) for key in ("mean", "rms", "nis")}
        records.append(group[0] | {"site": satellites_in(group)} | sums | means)
    lines = [
        f"Largest RMS of {group[0]['type']}: {largest} {group[0]['unit']}."
        for group in (rescaled(each, ["rms"], 4) for each in groups)
        if len(group) > 1 and (largest := worst(group, "rms"))
    ]
    hint = [Text("SHOW RESIDUALS ALL and PLOT SATELLITES give every satellite.", "hint")] * bool(lines)
    return [_statistics_table(records, title), *map(Text, lines), *hint]


def rms_by_type(work: Work, statistics: Records) -> list[Text]:
    """One line for all the sites, if any observation was used."""
    figures = []
    for name, kind in work.model.types.items():
        rms = pooled([record for record in statistics if record["type"] == name], "rms", "used", 2)
        figures += [] if rms is None else [f"{name} {sized(rms, kind.unit, 3, name)}"]
    return [Text(f"RMS of the residuals: {', '.join(figures)}.")] if figures else []


def _statistics_table(records: Records, title: str) -> Block:
    return table_of(rescaled(records, ["mean", "rms"], 4), title, 4)


def _mean(values: Array, power: float = 1.0) -> float | None:
    known = values[~np.isnan(values)]
    return float(np.mean(known)) ** power if len(known) else None


@variable(
    "RESIDUALS",
    help="Post-fit statistics for each site and type, and the latest residuals (observed minus computed) "
    "before and after their update. EXPORT RESIDUALS writes them all. Navigation satellites are summed up by "
    "type, unless ALL is given.",
    example="DO cts-real\nSHOW RESIDUALS",
    views=("ALL",),
    topic=TOPIC,
)
def read_residuals(work: Work, reference: Reference) -> Value:
    residuals, types, latest = work.residuals(), work.model.types, []
    for row in residuals.rows[residuals.rows["status"] != UNFILTERED][-_LATEST:]:
        site, name = residuals.channels[row["channel"]]
        figures = {key: float(row[key]) / types[name].scale for key in _LATEST_FIGURES}
        record = {"t": float(row["t"]), "site": work.setup.site_name(site), "type": name, **figures}
        latest.append(record | {"unit": types[name].unit, "status": "used" if row["status"] else "rejected"})
    statistics = residual_statistics(work)
    # Times need more digits than residuals do.
    shown = [record | {"t": f"{record['t']:.12g}"} for record in rescaled(latest, _LATEST_FIGURES, 4)]
    blocks = [table_of(shown, "Latest residuals", 4)] if shown else []
    title = "Post-fit residuals"  # these come last, where a small log shows them
    blocks += (
        [_statistics_table(statistics, title)]
        if reference.view
        else statistics_blocks(work, statistics, title)
    )
    return Value({"statistics": statistics, "latest": latest}, blocks=blocks)


@variable(
    "GAIN",
    help="The gain of the latest update, in FRAME: a row for each element of EST, and a column for each "
    "observation.",
    example="DO cts-real\nSHOW GAIN",
    topic=TOPIC,
)
def read_gain(work: Work, reference: Reference) -> Value:
    link = work.history
    while link.last and link.earlier and not link.last.has_updates:
        link = link.earlier
    if not link.last:
        raise InputError("there is no gain before the first update. RUN NEXT makes one.")
    rows = link.last.residuals.rows
    model = work.with_setup(parameters=link.last.setup.parameters).model  # the rows of then, in FRAME as now
    chosen, t = np.flatnonzero(rows["t"] >= rows["t"][-1] - 1e-9), float(rows["t"][-1])
    channels = [link.last.residuals.channels[number] for number in rows["channel"][chosen]]
    view = View(model, t)
    gain = view.matrix @ gains_of(link.last)[chosen].T * [model.types[c.type].scale for c in channels]
    header = ["", *(f"{c.type},{c.participant}" for c in channels), "unit"]
    lines = [
        [label, *row, unit] for label, row, unit in zip(view.labels, gain.tolist(), view.units, strict=True)
    ]
    return Value(gain, blocks=[Table(header, lines, f"Gain at t = {t:.12g}, per unit of each residual")])


@variable(
    "SITES",
    help="The ground sites, and the navigation satellites.",
    example="SITE OTT 45.3 284.1 0.08\nSHOW SITES",
    topic=TOPIC,
)
def read_sites(work: Work, reference: Reference) -> Value:
    records, on_ground = [], work.model.epoch is not None  # else the model's sites are mere names
    for key, site in work.setup.sites.items():
        off = " ".join(each.type or "all" for each in work.setup.switched_off if each.participant == key)
        records.append({"name": site.name, **(_place(work, site) if on_ground else {}), "off": off})
    title = "Sites (degrees and km)" if records and on_ground else "Sites"
    satellites = constellation_blocks(work)
    return Value(records, blocks=[table_of(records, title, 9)] * bool(records or not satellites) + satellites)


def _place(work: Work, site: Site) -> dict[str, float]:
    latitude, longitude, height = map(float, locate(site, work.setup.settings, work.state.t)[1:])
    return {"latitude": latitude, "longitude": longitude, "height": height, "horizon": site.horizon}


@variable(
    "OBS",
    help="The scheduled and the loaded observations. Navigation satellites are summed up by type, unless ALL "
    "is given.",
    views=("ALL",),
    example="DO geo-ideal\nSHOW OBS",
    topic=TOPIC,
    aliases=("SCHEDULE",),
)
def read_schedule(work: Work, reference: Reference) -> Value:
    setup, records = work.setup, []

    def add(source: str, site: str, types: tuple[str, ...], count: int, first: float, last: float) -> None:
        on = any(setup.is_on(Channel(site, kind)) for kind in types)
        what = {"site": setup.site_name(site), "types": " ".join(types), "count": count}
        records.append({"source": source, **what, "from": first, "to": last, "switch": "ON" if on else "OFF"})

    for span in setup.schedule:
        add("scheduled", span.site, span.types, span.count * len(span.types), span.start, last_of(span))
    for number, channel in enumerate(setup.observations.channels):
        times = setup.observations.rows["t"][setup.observations.rows["channel"] == number]
        if len(times):
            add("loaded", channel.participant, (channel.type,), len(times), float(times[0]), float(times[-1]))
    shown = records if reference.view else _summed(work, records)
    blocks = [table_of(shown, "Observations", 10), *_exclusions(work, bool(reference.view))]
    if len(shown) < len(records):
        blocks.append(Text("SHOW OBS ALL and PLOT TRACKS give every satellite.", "hint"))
    return Value(records, blocks=blocks)


def _summed(work: Work, records: Records) -> Records:
    others, groups = parted(work, records, "source", "types", "switch")
    for group in groups:
        span = {"from": min(each["from"] for each in group), "to": max(each["to"] for each in group)}
        others.append(group[0] | {"site": satellites_in(group), "count": total(group, "count")} | span)
    return others


def _exclusions(work: Work, every: bool) -> list[Block]:
    rules, satellites = work.setup.exclusions, navigation_keys(work.setup)
    windows = [rule for rule in rules if rule.participant in satellites]
    if every or len(windows) <= _MOST_RULES:
        return _rules(work, rules)
    whose = counted(len({rule.participant for rule in windows}), "navigation satellite")
    others = [rule for rule in rules if rule.participant not in satellites]
    return [
        *_rules(work, others),
        Text(f"EXCLUDE and INCLUDE have set {len(windows):,} windows for {whose}."),
    ]


def _rules(work: Work, rules: Sequence[Exclusion]) -> list[Block]:
    rows: list[list[Cell]] = [
        [
            "INCLUDE" if rule.includes else "EXCLUDE",
            work.setup.site_name(rule.participant) or "all",
            " ".join(rule.types) or "all",
            *(t if math.isfinite(t) else None for t in (rule.start, rule.end)),
        ]
        for rule in rules[-_MOST_RULES:]
    ]
    title = "Excluded" + f" (the last {_MOST_RULES} of {len(rules):,} windows)" * (len(rules) > _MOST_RULES)
    return [Table(["", "site", "types", "from", "to"], rows, title, 10)] if rules else []


@variable(
    "SETTINGS", help="Every setting that has been entered.", example="ENT SUN ON\nSHOW SETTINGS", topic=TOPIC
)
def read_settings(work: Work, reference: Reference) -> Value:
    model, entered, texts = work.model, work.setup.settings.entered, {}
    for key, value in entered.items():
        name, _, inside = key.partition("(")
        setting, kind = CATALOGUE[name.rpartition(".")[2]], model.types.get(inside.rstrip(")").split(",")[0])
        bare = key[4:] if setting.sided else key
        same = all(entered.get(f"{side}.{bare}", ...) == value for side in ("SIM", "EST"))
        forms = Forms(name, model.units, kind.unit if kind else "")
        texts[bare if same else key] = forms.written(setting.form, value)
    lines = [[key, text if len(text) < 70 else f"see SHOW {key}"] for key, text in texts.items()]
    return Value(
        texts, blocks=[Table([], lines, "Entered settings") if lines else Text("All are at their defaults.")]
    )
