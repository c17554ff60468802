"""The commands that were kept, without the fits and entries that later ones have made needless."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import count, pairwise

from odpac.commands.auto.job import Step

_CLEAR = "OBS CLEAR LOADED"
_SIGMA = re.compile(r"ENT SIGMA\(.*\)")
_PARAMETER = re.compile(r"SOLVE (\w+)")


def shortened(steps: Sequence[Step]) -> list[Step]:
    steps = _loaded_once(steps)
    return tidied(steps, set(_needless_fits([command for step in steps for command in step.commands])))


def tidied(steps: Sequence[Step], needless: Collection[int] = ()) -> list[Step]:
    """Each fit is a step of its own, with the sigmas that AUTO chose for it. The fits whose places among
    all the commands are `needless` are left out."""
    found, sigmas, places = list[Step](), dict[str, str](), count()
    for step in steps:
        why, commands = step.why, list[str]()
        for command, place in zip(step.commands, places, strict=False):
            if not step.is_given and (match := _SIGMA.match(command)):
                sigmas[match[0]] = command
            elif command.startswith("IOD"):
                commands, sigmas = [*commands, *sigmas.values(), command], {}
            elif not _is_fit(command):
                commands.append(command)
            elif place not in needless:
                found += [Step(why, tuple(commands)), Step(_about(command), (*sigmas.values(), command))]
                why, commands, sigmas = "", [], {}
        found.append(Step(why, tuple(commands)))
    *earlier, last = (step for step in found if step.commands)
    has_sigmas = len(last.commands) > 1
    return [*earlier, Step(f"The fit{', with sigmas from its residuals' * has_sigmas}.", last.commands)]


def _is_fit(command: str) -> bool:
    return command.split()[0] == "FIT"


def _about(fit: str) -> str:
    return (
        "A fit of a shorter arc comes first." if " TO " in fit else "A fit, which the next commands build on."
    )


def _loaded_once(steps: Sequence[Step]) -> list[Step]:
    """Where CHECK has had the observations loaded again in another way, that way takes the first's place."""
    found: list[Step] = []
    for step in steps:
        loads = _loads(step)
        earlier = [number for number, each in enumerate(found) if _loads(each)]
        if _CLEAR in step.commands and len(earlier) == 1 and len(found[earlier[0]].commands) == len(loads):
            found[earlier[0]] = Step(f"{found[earlier[0]].why} {step.why}", loads)
            step = Step("", tuple(each for each in step.commands if each not in (_CLEAR, *loads)))
        found.append(step)
    return found


def _loads(step: Step) -> tuple[str, ...]:
    return tuple(command for command in step.commands if command.startswith("LOAD OBS"))


def _needless_fits(commands: Sequence[str]) -> Iterator[int]:
    """One that another of the same arc follows, unless a command between them goes by its solution."""
    for number, following in pairwise(n for n, command in enumerate(commands) if _is_fit(command)):
        solved = {match[1] for each in commands[:number] if (match := _PARAMETER.match(each))}
        between = commands[number + 1 : following]
        if commands[number] == commands[following] and not any(_reads_estimate(c, solved) for c in between):
            yield number


def _reads_estimate(command: str, solved: set[str]) -> bool:
    """A parameter that is changed, or held, starts from the value that it has reached."""
    match = _PARAMETER.match(command)
    return " BELOW " in command or bool(match and match[1] in solved and "(" not in command)
