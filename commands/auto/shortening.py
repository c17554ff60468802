"""The commands that were kept, without the fits and entries that later ones have made needless."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from odpac.commands.auto.job import Step

SIGMAS = "The sigmas, from the residuals."
_CLEAR = "OBS CLEAR LOADED"
_TARGET = re.compile(r"ENT (SIGMA\([^)]*\)|GATE|GRAVITY) ")
_PARAMETER = re.compile(r"SOLVE (\w+)")


def shortened(steps: Sequence[Step]) -> list[Step]:
    steps = _loaded_once(steps)
    commands = [command for step in steps for command in step.commands]
    needless = set(_needless_fits(commands))
    needless |= set(_overwritten(commands, needless))
    numbers = iter(range(len(commands)))
    kept = [Step(s.why, tuple(c for c in s.commands if next(numbers) not in needless)) for s in steps]
    return tidied(kept)


def _loaded_once(steps: Sequence[Step]) -> list[Step]:
    """Where CHECK has had the observations loaded again in another way, that way takes the first's place."""
    found: list[Step] = []
    for step in steps:
        loads = tuple(command for command in step.commands if command.startswith("LOAD OBS"))
        earlier = [
            n for n, each in enumerate(found) if each.commands[:1] and each.commands[0].startswith("LOAD OBS")
        ]
        if _CLEAR in step.commands and len(loads) == len(earlier) == 1:
            found[earlier[0]] = Step(f"{found[earlier[0]].why} {step.why}", loads)
            step = Step("", tuple(each for each in step.commands if each not in (_CLEAR, *loads)))
        found.append(step)
    return found


def tidied(steps: Sequence[Step]) -> list[Step]:
    """With a comment on each run of sigmas."""
    found: list[Step] = []
    for step in filter(lambda each: each.commands, steps):
        is_sigma = not step.why and step.commands[0].startswith("ENT SIGMA")
        follows = bool(found) and found[-1].commands[-1].startswith("ENT SIGMA")
        found.append(Step(SIGMAS, step.commands) if is_sigma and not follows else step)
    return found


def _needless_fits(commands: Sequence[str]) -> Iterator[int]:
    """One that another of the same arc follows, unless a command between them goes by its solution."""
    fits = [number for number, command in enumerate(commands) if command.split()[0] == "FIT"]
    for number, following in pairwise(fits):
        solved = {match[1] for each in commands[:number] if (match := _PARAMETER.match(each))}
        between = commands[number + 1 : following]
        if commands[number] == commands[following] and not any(_reads_estimate(c, solved) for c in between):
            yield number


def _reads_estimate(command: str, solved: set[str]) -> bool:
    """A parameter that is changed, or held, starts from the value that it has reached."""
    match = _PARAMETER.match(command)
    return " BELOW " in command or bool(match and match[1] in solved and "(" not in command)


def _overwritten(commands: Sequence[str], needless: set[int]) -> Iterator[int]:
    latest: dict[str, int] = {}
    for number, command in enumerate(commands):
        if match := _TARGET.match(command):
            if match[1] in latest:
                yield latest[match[1]]
            latest[match[1]] = number
        elif number not in needless and command.startswith(("FIT", "IOD", "LOAD", "EXCLUDE BELOW")):
            latest.clear()
