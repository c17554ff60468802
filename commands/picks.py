"""A point or a pass picked in the plot of residuals: what it is, and the command that leaves it out."""

import numpy as np

from odpac.commands.quantities import date_of
from odpac.commands.results import counted, quantity
from odpac.commands.sizes import sized
from odpac.commands.words import as_name
from odpac.engine.core.arrays import Array
from odpac.engine.core.grids import slack
from odpac.sessions.charts.picking import Cloud, Pick
from odpac.sessions.workspace.work import Work

_KEYWORDS = ("FROM", "TO", "UNTIL", "PASS", "BELOW")  # a site of such a name needs quotes


def is_excluded(cloud: Cloud, pick: Pick) -> bool:
    return bool(cloud.dots["excluded"][cloud.rows_of(pick)].all())


def command_for(work: Work, cloud: Cloud, pick: Pick) -> str:
    """The EXCLUDE or, for what is excluded already, the INCLUDE. A pass is taken whole, even beyond a zoomed
    window, but only in the types on show."""
    verb, dots = "INCLUDE" if is_excluded(cloud, pick) else "EXCLUDE", cloud.dots[cloud.rows_of(pick)]
    name = work.setup.site_name(cloud.channels[dots["channel"][0]].participant)
    site, types = f'"{name}"' if name.upper() in _KEYWORDS else as_name(name), _types(cloud, dots["channel"])
    if not pick.whole_pass:
        t = _exactly(float(dots["t"][0]))
        return f"{verb} {site} {types[0]} FROM {t} TO {t}"
    outcomes, number = cloud.outcomes, dots["pass"][0]
    every = _types(cloud, outcomes.table.rows["channel"][outcomes.in_pass == number])
    return " ".join(
        [verb, site, *(types if types != every else ()), f"PASS {outcomes.own_numbers()[number]}"]
    )


def description(work: Work, cloud: Cloud, pick: Pick) -> str:
    """One line, the most telling first."""
    dots = cloud.dots[cloud.rows_of(pick)]
    channel, t = cloud.channels[dots["channel"][0]], float(dots["t"][0])
    site, date = work.setup.site_name(channel.participant), date_of(work.model, t)
    when = f"{date[5:19].replace('T', ' ')} UTC" if date else quantity(t, work.model.units.time, 9)
    ratios, figures = dots["ratio"][np.isfinite(dots["ratio"])], []
    if pick.whole_pass:
        what = f"{site} pass {cloud.outcomes.own_numbers()[dots['pass'][0]]}"
        figures += [counted(len(dots), "point")]
        figures += [f"RMS {np.sqrt(np.mean(ratios**2)):.3g} sigmas"] if len(ratios) else []
    else:
        what, value = f"{site} {channel.type}", float(dots["value"][0])
        figures += (
            [sized(value, work.model.types[channel.type].unit, 3, channel.type)] if np.isfinite(value) else []
        )
        figures += [f"{ratios[0]:.3g} sigmas"] if len(ratios) else []
        figures += [f"{len(dots)} at this time"] if len(dots) > 1 else []
    return f"{what}, {when}: {', '.join([*figures, *['excluded'] * is_excluded(cloud, pick)])}"


def _types(cloud: Cloud, numbers: Array) -> list[str]:
    return [cloud.channels[number].type for number in np.unique(numbers)]


def _exactly(t: float) -> str:
    """The shortest text that EXCLUDE takes for this time and no other."""
    texts = (np.format_float_positional(t, decimals, trim="-") for decimals in range(18))
    return next((text for text in texts if abs(float(text) - t) <= slack(t) / 2), repr(t))
