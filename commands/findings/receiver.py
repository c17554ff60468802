"""Advice on faults that only a GNSS receiver's observations have."""

from odpac.commands.findings.wording import Advice, Adviser, Case, Piece, Size
from odpac.commands.results import counted
from odpac.engine.diagnosis.fault import FaultKind
from odpac.engine.measurements.receiver import ANTENNA


def _slip(case: Case) -> Advice:
    fault, (step, last) = case.fault, case.fault.size
    [channel] = fault.channels
    summary = (
        f"{case.subject} jumps by {case.measured(channel, step)} and stays there: an unflagged cycle slip, "
        "or a jump of its clock."
    )
    if fault.count:
        summary += f" GATE has rejected {counted(fault.count, 'observation')} of that track."
    evidence = (
        f"From one epoch to the next, residuals change by {case.measured(channel, fault.assumed[0], 2)}."
    )
    command = (
        f"EXCLUDE {case.site(channel.participant)} {channel.type} FROM {fault.since:.15g} TO {last:.15g}"
    )
    piece = Piece(fault.channels, fault.since, last, case.size(channel, step, fault.assumed[0]))
    return Advice("bias", "slip", summary, [command], evidence=evidence, pieces=[piece])


def _satellite(case: Case) -> Advice:
    fault, channel = case.fault, case.fault.channels[0]
    (size, median), name = fault.size, case.site(channel.participant)
    summary = f"{case.sites[0]} is far worse than the other satellites: its orbit, clock or signal is bad."
    evidence = (
        f"Its {channel.type} is off by {case.measured(channel, size, 2)}, and theirs by "
        f"{case.measured(channel, fault.assumed[0], 2)}."
    )
    if fault.count:
        summary += f" GATE has rejected {counted(fault.count, 'observation')} of it."
    cause = "bias" if abs(median) > 0.7 * size else "noise"
    return Advice(
        cause, "satellite", summary, [f"SITE {name} OFF"], evidence=evidence, size=case.size(channel, size)
    )


def _antenna(case: Case) -> Advice:
    entered = case.model.setup.settings.get(ANTENNA, "EST")
    figures = zip(entered[::2], case.fault.size, case.fault.assumed, strict=True)
    radial, across = (Size(value + error, sigma, "km") for value, error, sigma in figures)
    summary = (
        f"ANTENNA is {'wrong' if any(entered) else 'missing'}: the data ask for {radial} radial and "
        f"{across} cross-track. The in-track part cannot be told from the orbit, so enter that from the "
        "satellite's drawings."
    )
    sigma = max(1, round(1500 * max(map(abs, case.fault.size))))
    return Advice(
        "bias",
        "antenna",
        summary,
        [f"SOLVE ANTENNA SIGMA {sigma} 0 {sigma} m"],
        size=max(radial, across, key=lambda each: abs(each.value)),
    )


ADVISERS: dict[FaultKind, Adviser] = {
    FaultKind.SLIP: _slip,
    FaultKind.SATELLITE: _satellite,
    FaultKind.ANTENNA: _antenna,
}
