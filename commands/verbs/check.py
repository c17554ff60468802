"""CHECK."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from odpac.commands.findings import Finding, reviewed
from odpac.commands.quantities import when
from odpac.commands.registry import Call, verb
from odpac.commands.results import Block, Cell, Result, Table, Text, counted
from odpac.commands.variables.constellation import Records, parted, pooled, total, worst
from odpac.engine.batch.calibration import DOUBTFUL, sigma_factor
from odpac.engine.numerics.covariance import least_eigenvalue
from odpac.engine.run.residuals import USED
from odpac.sessions.operations.check import Diagnosis
from odpac.sessions.workspace.work import Work

_LISTED = 12  # channels in the table of tests


@verb(
    "CHECK",
    syntax="CHECK",
    help="Diagnoses the filter or the latest FIT: the root cause first, since when, the evidence, and "
    "commands that it has tried on a copy of the work. It looks at the run since the estimator was last "
    "changed. Before any run, it looks for unit, frame and time-scale errors.",
    example="DO cts-real\nCHECK",
    topic="Running",
)
def check(call: Call) -> Result:
    call.words.end()
    work = call.work
    diagnosis, findings, _ = reviewed(work)
    tests, factor = _tests(work, diagnosis), _sigma_factor(work, diagnosis)
    blocks: list[Block] = [] if findings else [_all_clear(work, diagnosis)]
    for number, finding in enumerate(findings, 1):
        blocks += finding_blocks(work, number, finding)
    if factor and factor >= DOUBTFUL:
        cure = " CALIBRATE widens them." if diagnosis.subject == "fit" else ""
        blocks.append(
            Text(f"The formal sigmas are about {float(f'{factor:.2g}'):g} times too small.{cure}", "warning")
        )
    blocks += _tables(work, diagnosis, tests)
    data = {
        "findings": [asdict(finding) for finding in findings],
        "subject": diagnosis.subject,
        "tests": tests,
        "sigma_factor": factor,
        "least_eigenvalue": None if work.covariance is None else least_eigenvalue(work.covariance),
    }
    return Result(data, blocks)


def finding_blocks(work: Work, number: int, finding: Finding) -> list[Block]:
    title = f"{number}. {finding.cause.capitalize()}, since {when(work.model, finding.since)}"
    blocks: list[Block] = [Text(title, "bad" if finding.severe else "warning")]
    blocks.append(Text(f"{finding.summary} {finding.evidence}"))
    blocks += [Text(f"This fits as well: {each}") for each in finding.alternatives]
    blocks.append(Text("Try:  " + "\n      ".join(finding.steps), "heading"))
    if trial := finding.trial:
        order = ", after the steps above" if number > 1 else ""
        change = f"{trial['rms_before']:.3g} to {trial['rms_after']:.3g}"
        blocks.append(Text(f"Tried on a copy{order}: the weighted RMS went from {change}.", "hint"))
    return blocks


def _sigma_factor(work: Work, diagnosis: Diagnosis) -> float | None:
    if fit := work.standing_fit:
        return sigma_factor(fit)
    whitened = diagnosis.residuals.rows["whitened"][diagnosis.residuals.rows["status"] == USED]
    is_known = len(whitened) and diagnosis.statistical
    return max(float(np.sqrt(np.mean(whitened**2))), 1.0) if is_known else None


def _tests(work: Work, diagnosis: Diagnosis) -> list[dict[str, Any]]:
    records = []
    for test in diagnosis.tests:
        figures = {name: value for name, value in test._asdict().items() if name != "channel"}
        records.append(
            {"site": work.setup.site_name(test.channel.participant), "type": test.channel.type, **figures}
        )
    return records


def _tables(work: Work, diagnosis: Diagnosis, tests: Records) -> list[Block]:
    """Navigation satellites are summed up by type. Multipath and their clocks leave no real track white."""
    others, groups = parted(work, tests, "type")
    every = diagnosis.residuals
    used = (
        _tests(work, diagnosis._replace(residuals=replace(every, rows=every.of(status=USED))))
        if groups
        else []
    )
    of_used = {group[0]["type"]: group for group in parted(work, used, "type")[1]}
    rows: list[list[Cell]] = [
        [
            group[0]["type"],
            total(group, "observations"),
            pooled(of_used.get(group[0]["type"], []), "nis", "observations"),
            total(group, "rejected"),
            max(test["longest_run"] for test in group),
            worst(of_used.get(group[0]["type"], []), "nis"),
        ]
        for group in groups
    ]
    columns = ("type", "count", "NIS", "rejected", "in a row", "largest NIS")
    summed = [
        Table(
            columns, rows, "Tests of the navigation satellites: the NIS of what was used should be near 1", 3
        )
    ]
    return [*([_table(others)] if others else []), *(summed if rows else [])]


def _table(tests: list[dict[str, Any]]) -> Table:
    listed = sorted(tests, key=lambda test: -test["nis"])[:_LISTED]
    rows = [list(test.values()) for test in tests if test in listed]
    title = "Tests: NIS should be near 1, and bias and whiteness within 3"
    if len(tests) > _LISTED:
        title += " (the worst are shown)"
    columns = ("site", "type", "count", "NIS", "bias", "whiteness", "rejected", "in a row")
    return Table(columns, rows, title, 3)


def _all_clear(work: Work, diagnosis: Diagnosis) -> Text:
    if diagnosis.subject == "observations":
        slips = (
            " The loaded observations show no unit, frame or time-scale error."
            if len(work.setup.observations)
            else ""
        )
        return Text(f"There are no residuals to judge by yet; RUN or FIT first.{slips}", "hint")
    if not diagnosis.statistical:
        return Text(
            "No findings. This estimator has no covariance, so only divergence and conventions were tested.",
            "good",
        )
    if diagnosis.departs:
        return Text("No findings with these models, but they do not give what was recorded.", "warning")
    seen = counted(len(diagnosis.residuals), "observation")
    return Text(f"No findings: the {diagnosis.subject} looks healthy over {seen}.", "good")
