"""The outcome in words: of one satellite, and of several in a table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from odpac.commands.auto.weights import figure
from odpac.commands.results import Block, Table, Text, counted
from odpac.engine.core.errors import listed

Outcome = Mapping[str, Any]  # what --json prints for one satellite
TRUSTED = "The orbit can be trusted, within its sigmas."
_MOST_PASSES = 8


def blocks_of(outcome: Outcome) -> Iterator[Block]:
    yield Text(
        f"{counted(outcome['used'], 'observation')} used and {outcome['rejected']:,} rejected, from "
        f"{outcome['from']} to {outcome['to']} UTC. RMS: {_residuals(outcome)}.",
        "heading",
    )
    for burn in outcome["burns"]:
        sigma = f" +- {figure(burn['size_sigma'], 'km/s')}" if burn["size_sigma"] else ""
        yield Text(f"A burn of {figure(burn['size'], 'km/s', 4)}{sigma} at {burn['time']} UTC.")
    if passes := [f"{each['site']} at {each['from'][:16]}" for each in outcome["excluded"]]:
        yield Text(f"Passes left out: {listed(passes, _MOST_PASSES)}.")
    yield Text(f"Sigma at the epoch: {figure(outcome['SIGR'], 'km')} and {figure(outcome['SIGV'], 'km/s')}.")
    if reference := outcome["reference"]:
        yield Text(f"RMS distance from {reference['name']}: {figure(reference['DRRMS'], 'km', 3)}.")
    if outcome["files"]:
        yield Text(f"Wrote {listed(outcome['files'], 9)}.")
    if outcome["trusted"]:
        yield Text(TRUSTED, "good")


def distrust_of(outcome: Outcome) -> str:
    return " ".join(["the orbit cannot be trusted.", *outcome["doubts"]])


def _residuals(outcome: Outcome) -> str:
    return ", ".join(
        f"{name} {figure(rms, outcome['units'][name], 3)}" for name, rms in outcome["rms"].items()
    )


def table_of(outcomes: Sequence[Outcome]) -> Iterator[Block]:
    rows = [
        [each["satellite"], "failed", *[None] * 5]
        if "used" not in each
        else [
            each["satellite"],
            "trusted" if each["trusted"] else "in doubt",
            each["used"],
            _residuals(each),
            figure(each["SIGR"], "km"),
            len(each["burns"]),
            each["reference"] and figure(each["reference"]["DRRMS"], "km", 3),
        ]
        for each in outcomes
    ]
    yield Table(["satellite", "orbit", "used", "RMS", "sigma", "burns", "from reference"], rows)
    for each in outcomes:
        yield from (Text(f"{each['satellite']}: {doubt}", "bad") for doubt in each["doubts"])
