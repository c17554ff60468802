"""Burns are numbered in order, so the later ones move up when one is removed."""

from dataclasses import replace

from odpac.engine.scenario.parameters import Parameter
from odpac.engine.scenario.setup import Burn, Setup


def renumbered(then: Setup, now: Setup) -> tuple[Parameter, ...]:
    """An earlier set-up's parameters, with the numbers that its burns have now; 0 if one has gone."""
    numbers = [_number(burn, old, now) for old, burn in enumerate(then.burns, 1)]
    return tuple(
        replace(p, qualifiers=(str(numbers[p.burn_number - 1]),)) if p.burn_number else p
        for p in then.parameters
    )


def _number(burn: Burn, old: int, now: Setup) -> int:
    alike = [number for number, each in enumerate(now.burns, 1) if each.t == burn.t]
    return old if old in alike else next(iter(alike), 0)
