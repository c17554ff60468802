"""Whether an orbit can be trusted, and its figures."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from odpac.commands.auto import regime
from odpac.commands.auto.weights import figure, groups_of, rms_by_type, rows_of, typical_sigma
from odpac.commands.auto.worth import unknowns_of
from odpac.commands.findings import Finding
from odpac.commands.quantities import date_of
from odpac.engine.iod.weaknesses import WEAK, spreads
from odpac.engine.problem.measurement_model import assumed_sigma
from odpac.engine.run.residuals import USED
from odpac.engine.scenario.parameters import BURN, BURNDELAY, PASSGAP
from odpac.engine.scenario.passes import observed_passes
from odpac.sessions.operations.observations import all_observations
from odpac.sessions.workspace.work import Work

_FEWEST_SPARE = 4  # observations beyond the unknowns
_MOST_LEFT_OUT = 0.25
_MOST_FACTOR = 100.0
_STRUCTURE = 3.0  # the RMS over the scatter between neighbours, and over the type's typical sigma
_FAR = 300.0  # times the typical sigma: no instrument is so noisy


def doubts_of(work: Work, factor: float | None, findings: Sequence[Finding]) -> Iterator[str]:
    """`factor` is that by which CALIBRATE has multiplied the sigmas."""
    fit = work.fit
    assert fit
    used, rejected = work.counts()
    if (height := regime.heights_of(work)[0]) < 0 and _would_strike(work):
        yield f"The perigee lies {-height:,.0f} km underground."
    if used - unknowns_of(fit) < _FEWEST_SPARE or factor is None:
        yield f"{used:,} observations are too few to test the orbit: it would fit them even if it were wrong."
    elif (share := regime.uncertain_share(work)) > WEAK:
        yield f"There is too little data: the state is uncertain by {100 * share:.2g} %."
    elif factor > _MOST_FACTOR:
        yield f"Parts of the data give orbits that differ by {factor:,.0f} times their sigmas."
    if rejected > _MOST_LEFT_OUT * (used + rejected):
        yield f"{rejected:,} of {used + rejected:,} observations do not fit the orbit."
    yield from unexplained(work)
    yield from (f"CHECK: {finding.summary}" for finding in findings if finding.severe)


def _would_strike(work: Work) -> bool:
    """The osculating orbit of a satellite far out, where the Moon pulls it about, says little."""
    return regime.is_lunar(work) or regime.heights_of(work)[1] < 200_000


def unexplained(work: Work) -> Iterator[str]:
    """The sigmas were made to match the residuals, so those are judged by their size and their smoothness."""
    assert work.fit
    rows, groups = work.fit.residuals.rows, groups_of(work)
    for name, rms, unit in rms_by_type(work):
        own = rows[rows_of(work, groups[name]) & (rows["status"] == USED)]
        own = own[np.argsort(own["channel"], kind="stable")]
        steps = np.diff(own["after"])[np.diff(own["channel"]) == 0] / work.model.types[groups[name][0]].scale
        scatter = 1.05 * float(np.median(np.abs(steps))) if len(steps) else math.inf  # for normal noise
        typical = max(typical_sigma(work, groups[name][0]), _stated_noise(work, groups[name]))
        if rms > _STRUCTURE * max(scatter, typical):
            yield (
                f"The residuals of {name} are unexplained: their RMS is {figure(rms, unit)}, and the noise "
                f"between neighbours only {figure(scatter, unit)}."
            )
        elif rms > _FAR * typical:
            yield f"The residuals of {name} are unexplained: their RMS is {figure(rms, unit)}."


def _stated_noise(work: Work, kinds: tuple[str, ...]) -> float:
    """That of the observations which have sigmas of their own, with the scatter of their time tags."""
    assert work.fit
    noise = work.fit.residuals.rows["noise"][rows_of(work, kinds) & (work.fit.observations.rows["sigma"] > 0)]
    return math.sqrt(np.mean(noise**2)) / work.model.types[kinds[0]].scale if len(noise) else 0.0


def figures_of(work: Work) -> dict[str, Any]:
    """As plain data, in the default units."""
    assert work.fit
    model, (used, rejected), sigmas = work.model, work.counts(), spreads(work.need_covariance())
    first, last = work.fit.window
    return {
        "from": date_of(model, first),
        "to": date_of(model, last),
        "used": used,
        "rejected": rejected,
        "rms": {name: rms for name, rms, _ in rms_by_type(work)},
        "sigma": {name: assumed_sigma(model, kinds[0]) for name, kinds in groups_of(work).items()},
        "units": {name: unit for name, _, unit in rms_by_type(work)},
        "SIGR": float(sigmas[0]),
        "SIGV": float(sigmas[3]),
        "burns": list(_burns(work)),
        "excluded": list(_excluded_passes(work)),
    }


def _burns(work: Work) -> Iterator[dict[str, Any]]:
    x, sigmas = work.need_estimate().x, np.sqrt(np.diag(work.need_covariance()))
    rows = list(enumerate(work.setup.parameters, len(work.model.layout)))
    for number, burn in enumerate(work.setup.burns, 1):
        dv, spread, delay, delay_sigma = np.array(burn.dv), np.zeros(3), 0.0, None
        for row, p in rows:
            if p.burn_number == number and p.kind == BURN:
                dv[p.element - 1], spread[p.element - 1] = x[row], sigmas[row]
            elif p.burn_number == number and p.kind == BURNDELAY:
                delay, delay_sigma = float(x[row]), float(sigmas[row])
        if "EST" in burn.sides:
            size = float(np.linalg.norm(dv))
            yield {
                "time": date_of(work.model, burn.t + delay + burn.duration / 2),
                "time_sigma": delay_sigma,
                "size": size,
                "size_sigma": float(np.linalg.norm(spread * dv) / size) if size else None,
                "dv": dv.tolist(),
                "axes": "RIC" if burn.ric else "GCRF",
            }


def _excluded_passes(work: Work) -> Iterator[dict[str, Any]]:
    """Those of the ground sites of which most of a type is not in the fit, whether excluded or rejected."""
    assert work.fit
    table, residuals = all_observations(work), work.fit.residuals
    for first, last, site in observed_passes(table, work.setup.settings[PASSGAP]):
        if site not in work.setup.sites:
            continue
        lost = []
        for number, channel in enumerate(table.channels):
            if channel.participant == site:
                t, used = (
                    table.rows["t"][table.rows["channel"] == number],
                    residuals.of(channel.type, site, status=USED)["t"],
                )
                count, kept = (int(np.sum((first <= each) & (each <= last))) for each in (t, used))
                lost += [channel.type] * (2 * kept < count)
        if lost:
            dates = {"from": date_of(work.model, first), "to": date_of(work.model, last)}
            yield {"site": work.setup.site_name(site), **dates, "types": lost}
