"""The commands that process the same data again once a fault has been mended."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from odpac.commands.findings.wording import Advice, Case, Then
from odpac.commands.words import as_argument
from odpac.engine.astro.mean_elements import ELEMENTS
from odpac.engine.batch.fit import POOR_RMS, Fit
from odpac.engine.models.orbit.sgp4_dynamics import follows_sgp4
from odpac.engine.numerics.covariance import greatest_share
from odpac.engine.scenario.parameters import Parameter
from odpac.sessions.workspace.states import View
from odpac.sessions.workspace.work import Work

_NEEDED = 0.25  # a fit needs its prior if it leaves more than this share of the variance in some direction
_SICK = 3.0  # sigmas of the residuals
_DRAGGED = 0.01  # of the distance from the centre


def recipes_of(case: Case, advice: Advice) -> Iterator[list[str]]:
    """The advice's own commands with what has to come before and after them, in the order in which to try."""
    for commands in (advice.commands, *advice.otherwise):
        if not commands and advice.then not in (Then.AGAIN, Then.REFIT):
            continue
        if advice.then in (Then.NOTHING, Then.SHOW) or case.diagnosis.subject == "observations":
            yield list(commands)
        elif fit := case.work.standing_fit:
            yield from _refitting(case.work, fit, advice, commands)
        else:
            start = case.diagnosis.start if advice.start is None else advice.start
            steps = [f"REWIND {start:.15g}", *commands]
            yield steps if advice.then is Then.UNDO else [*steps, f"RUN {case.work.state.t:.15g}"]


def _refitting(work: Work, fit: Fit, advice: Advice, commands: Sequence[str]) -> Iterator[list[str]]:
    first, refit = _first_estimate(work, fit), f"FIT{_elements(fit)}{_window(work, fit)}"
    if advice.then is Then.UNDO:
        yield [*first, *commands]
        return
    with_prior = [*first, *_first_sigmas(work, fit), *commands, refit]
    if needs_prior(work) and advice.then is not Then.REFIT:
        yield with_prior
        return
    # A large fault may have dragged the solution further from the orbit than the first guess was.
    rms, ways = (
        fit.iterations[-1].rms,
        [[*commands, f"{refit} NOPRIOR"], [*first[:1], *commands, f"{refit} NOPRIOR"]],
    )
    if first and fit.guess and rms > _SICK and advice.then is Then.REDO:
        is_far = np.linalg.norm((fit.solution.x - fit.guess.x)[:3]) > _DRAGGED * np.linalg.norm(
            fit.solution.x[:3]
        )
        is_dragged = (advice.cause == "convention" and rms > POOR_RMS) or (advice.kind == "drift" and is_far)
        yield from ways[::-1] if is_dragged else ways
    else:
        yield ways[0]
    if first and _has_prior(work, fit) and not fit.filtered and advice.then is not Then.REFIT:
        yield with_prior


def _has_prior(work: Work, fit: Fit) -> bool:
    """On the state; parameters with intervals always have one."""
    P = fit.prior and fit.prior.P
    return P is not None and bool(np.isfinite(np.diag(P)[: len(work.model.layout)]).all())


def _elements(fit: Fit) -> str:
    """The words of a FIT TLE."""
    if not follows_sgp4(fit.setup):
        return ""
    assert fit.solution.P is not None
    free = [name for name, spread in zip(ELEMENTS, np.diag(fit.solution.P)[-7:], strict=True) if spread > 0]
    return " TLE" if len(free) == len(ELEMENTS) else f" TLE ONLY {' '.join(free)}"


def _first_sigmas(work: Work, fit: Fit) -> Iterator[str]:
    """Makes the parameters forget what the fit has learnt of them, lest its observations count twice."""
    groups: dict[str, list[Parameter]] = {}
    for p in work.setup.parameters if fit.t == work.state.t else ():
        if not p.consider:
            inside = ",".join(as_argument(work.setup.site_name(each)) for each in p.qualifiers)
            groups.setdefault(f"{p.kind}({inside})" if inside else p.kind, []).append(p)
    for name, rows in groups.items():
        yield f"SOLVE {name} SIGMA {_numbers((p.sigma / p.scale for p in rows), 3)}"


def needs_prior(work: Work) -> bool:
    """Whether the standing fit leans on a prior of the operator's, so that NOPRIOR might be singular."""
    fit = work.standing_fit
    if fit is None or fit.prior is None or fit.filtered or fit.t != work.state.t:
        return False
    size = len(work.model.layout)
    assert fit.prior.P is not None and fit.solution.P is not None
    before, after = fit.prior.P[:size, :size], fit.solution.P[:size, :size]
    if not np.isfinite(before).all():
        return False
    return greatest_share(before, after) > _NEEDED


def _first_estimate(work: Work, fit: Fit) -> list[str]:
    """Enters EST and the sigmas of P as the fit found them."""
    if fit.guess is None or fit.t != work.state.t:
        return []
    size, view = len(work.model.layout), View(work.model, fit.t)
    commands = [f"ENT EST {_numbers(view.shown(fit.guess.x[:size]), 12)}"]
    if fit.guess.P is not None:
        variances = np.diag(view.shown_covariance(fit.guess.P[:size, :size]))
        commands.append(f"ENT P SIGMA {_numbers(np.sqrt(variances), 3)}")
    return commands


def _numbers(values: Iterable[float], digits: int) -> str:
    return " ".join(f"{value:.{digits}g}" for value in values)


def _window(work: Work, fit: Fit) -> str:
    """FROM and TO, where observations or the schedule reach beyond the fit."""
    first, last = fit.window
    scheduled = [span.start + n * span.every for span in work.setup.schedule for n in (0, span.count - 1)]
    loaded = work.setup.observations
    times = np.concatenate([fit.window, loaded.rows["t"][work.setup.rows_on(loaded)], scheduled])
    words = f" FROM {first:.15g}" if times.min() < first else ""
    return f"{words} TO {last:.15g}" if times.max() > last else words
