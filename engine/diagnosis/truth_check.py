"""What the true trajectory adds, where there is one.

Only true states are read, never the simulator's settings, so a loaded truth serves as well. It is
trusted when it clears a suspect; it accuses only if the error that is left is beyond doubt.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odpac.engine.core.arrays import Array
from odpac.engine.diagnosis.fault import Fault, FaultKind, Part, Term
from odpac.engine.diagnosis.forces import Effects
from odpac.engine.diagnosis.linearised import LinearisedRun
from odpac.engine.diagnosis.reference_filter import ReferenceFilter
from odpac.engine.diagnosis.statistics import excess
from odpac.engine.diagnosis.stretches import OFFSET

_WRONG, _RIGHT = 4.0, 2.5  # sigmas of a test: taken for wrong above the one, and for right below the other


class _Suspect(NamedTuple):
    fault: Fault
    effect: float  # e' P^-1 e of the last error that it would leave


class TruthCheck:
    def __init__(self, reference: ReferenceFilter) -> None:
        self.reference = reference
        self.linear = linear = reference.linear
        self.size = len(linear.model.layout)
        self.has_parameters = len(linear.prior) > self.size  # whose true values are not known
        self.drift = linear.gathered("drift")
        errors = linear.gathered("truth") - linear.states
        errors[:, self.size :] = 0.0
        self.initial_error = errors[0] - linear.shifts[0]
        self.initial_error[self.size :] = 0.0
        self.first_excess = excess(self._squares(self.initial_error, linear.prior), self.size)
        self.last_error = errors[-1] - reference.correction
        self.misses = _residuals(linear, linear.states + errors) / np.sqrt(reference.noise)
        by_channel = {channel: self.misses[linear.rows_of((channel,))] for channel in linear.channels}
        # The mean of each channel's misses, in its own sigmas.
        self.biases = {channel: float(m.sum() / np.sqrt(len(m))) for channel, m in by_channel.items()}

    def cleared(self) -> set[FaultKind]:
        """The faults that the truth shows not to be there."""
        kinds: set[FaultKind] = set()
        signature, effect = self.reference.respond(driven=self.drift[:, :, None])
        if np.sum(signature**2) + self._squares(effect[:, 0], self.reference.root) < 1:
            kinds |= {
                FaultKind.IMPULSE,
                FaultKind.VARYING,
                FaultKind.EMPIRICAL,
                FaultKind.WANDER,
                FaultKind.INTEGRATOR,
            }
        is_motion_right = bool(kinds)
        if self.has_parameters:
            return kinds
        if self.first_excess < _RIGHT:
            kinds.add(FaultKind.PRIOR)
        unbiased = max(map(abs, self.biases.values())) < _RIGHT
        if unbiased and excess(float(self.misses @ self.misses), len(self.misses)) < _RIGHT:
            kinds |= {FaultKind.BIAS, FaultKind.DRIFT, FaultKind.CLOCK, FaultKind.PASS, FaultKind.JUMP}
            kinds |= {FaultKind.MODEL} if is_motion_right else set()
        return kinds

    def sized(self, fault: Fault) -> Fault:
        """An offset as it is against the truth, where no error of the orbit can take up a part of it."""
        if self.has_parameters or not (fault.name == OFFSET and fault.parts):
            return fault
        t, misses = self.linear.row_times, self.misses * np.sqrt(self.reference.noise)

        def measured(part: Part) -> Part:
            until = np.inf if part.until is None else part.until
            own = misses[self.linear.rows_of(part.channels) & (t >= part.since) & (t <= until)]
            return part._replace(size=float(own.mean()), sigma=float(own.std(ddof=1) / np.sqrt(len(own))))

        return replace(fault, parts=tuple(map(measured, fault.parts)))

    def fault(self, own_nees: float) -> Fault | None:
        """The cause of a last error that is too large for P, when the residuals show nothing."""
        last = self._squares(self.last_error, self.reference.root)
        if excess(last, self.size) < _WRONG:  # an exact filter is right, so is the operator's?
            if not (excess(own_nees, self.size) > _WRONG and own_nees > 4 * last):
                return None
            size = (own_nees / self.size) ** 0.5
            return Fault(FaultKind.INCONSISTENT, float(self.linear.row_times[0]), before=size, by_truth=True)
        start = np.zeros_like(self.drift)
        start[0] = self.initial_error
        prior = self._suspect(self._prior(), driven=start[:, :, None])
        dynamics = self._suspect(self._dynamics(), driven=self.drift[:, :, None])
        blamed = max([prior, dynamics, *self._bias()], key=lambda suspect: suspect.effect)
        if blamed.effect < last / 3:
            if self.first_excess < _WRONG:
                return None
            blamed = prior  # a wrong start can act through terms that are not linear
        return replace(blamed.fault, before=(last / self.size) ** 0.5, by_truth=True)

    def _suspect(self, fault: Fault, measured: Array | None = None, driven: Array | None = None) -> _Suspect:
        _, last_errors = self.reference.respond(measured, driven)
        return _Suspect(fault, self._squares(last_errors[:, 0], self.reference.root))

    def _prior(self) -> Fault:
        sigmas = np.linalg.norm(self.linear.prior, axis=1)
        return Fault(
            FaultKind.PRIOR,
            float(self.linear.t[0]),
            size=tuple(self.initial_error[: self.size]),
            assumed=tuple(sigmas[: self.size]),
            labels=self.linear.model.layout.labels,
        )

    def _dynamics(self) -> Fault:
        """The force whose sum matches the truth's drift, or else the white noise that covers it."""
        linear, driven = self.linear, self.linear.driven
        pushes = np.linalg.norm(self.drift[:, driven], axis=1)
        total = self.drift[:, driven].sum(axis=0)
        first_pushed = int(np.argmax(pushes > 0.01 * pushes.max()))
        since = float(linear.t[max(first_pushed - 1, 0)])
        effects = Effects(linear)
        for name, drive in effects.drives.items():
            share = float(drive[:, driven].sum(axis=0) @ total) / float(total @ total or 1.0)
            if 0.8 < share < 1.2:
                return Fault(FaultKind.MODEL, since, trials=(effects.switches[name],))
        span = linear.t[-1] - linear.t[0]
        return Fault(FaultKind.WANDER, since, size=(float(pushes.sum() ** 2 / (span or 1.0)),))

    def _bias(self) -> list[_Suspect]:
        """The most biased channel, if it is so beyond doubt."""
        channel = max(self.biases, key=lambda each: abs(self.biases[each]))
        if abs(self.biases[channel]) < _WRONG or self.has_parameters:
            return []
        rows = self.linear.rows_of((channel,))
        bias = float(np.mean((self.misses * np.sqrt(self.reference.noise))[rows]))
        kind = self.linear.model.types[channel.type]
        figures = (bias / kind.scale,), (abs(bias / self.biases[channel]) / kind.scale,)
        term = Term("BIAS", (channel.type, channel.participant), kind.unit, 0.0, *figures)
        fault = Fault(FaultKind.BIAS, self.linear.first_time(rows), (channel,), terms=(term,))
        return [self._suspect(fault, measured=bias * rows[:, None])]

    def _squares(self, error: Array, root: Array) -> float:
        """e' P^-1 e over the model's state, given a root of P."""
        root, error = root[: self.size], error[: self.size]
        sigmas = np.maximum(np.linalg.norm(root, axis=1), 1e-150)
        whitened = np.linalg.lstsq(root / sigmas[:, None], error / sigmas, rcond=1e-10)[0]
        return float(np.sum(whitened**2))


def _residuals(linear: LinearisedRun, states: Array) -> Array:
    """Of every row, against the given state at each node."""
    parts = []
    for node, x in zip(linear.chain.nodes, states, strict=True):
        if epoch_obs := node.epoch_obs:
            parts.append(epoch_obs.difference(epoch_obs.z, epoch_obs.predict(x)))
    return np.concatenate(parts)
