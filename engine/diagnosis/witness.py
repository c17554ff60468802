"""What the true trajectory adds, where there is one.

Only true states are read, never the simulator's settings, so a loaded truth serves as well. It is
trusted when it clears a suspect; it accuses only if the error that is left is beyond doubt.
"""

from dataclasses import replace

import numpy as np

from odpac.engine.arrays import Array
from odpac.engine.diagnosis.fault import Fault, Kind
from odpac.engine.diagnosis.forces import trial_drives
from odpac.engine.diagnosis.reference import Reference
from odpac.engine.diagnosis.statistics import excess

_WRONG, _RIGHT = 4.0, 2.5  # sigmas of a test: taken for wrong above the one, and for right below the other


class Witness:
    def __init__(self, reference: Reference) -> None:
        linear = self.linear = reference.linear
        self.reference, self.size, self.drift = reference, len(linear.model.layout), linear.gathered("drift")
        errors = linear.gathered("truth") - linear.states
        errors[:, self.size :] = 0.0
        self.first_error, self.last_error = errors[0] - linear.shifts[0], errors[-1] - reference.correction
        self.first_error[self.size :] = 0.0
        self.first_excess = excess(self._squares(self.first_error, linear.prior), self.size)
        pairs = zip(linear.track.nodes, linear.states + errors, strict=True)
        seen = [(node.readings, x) for node, x in pairs if node.readings]
        self.misses = np.concatenate([each.difference(each.z, each.predict(x)) for each, x in seen])
        self.misses /= np.sqrt(reference.noise)
        means = {c: self.misses[linear.rows_of((c,))] for c in linear.channels}
        self.biases = {c: float(m.sum() / np.sqrt(len(m))) for c, m in means.items()}

    def cleared(self) -> set[Kind]:
        """The faults that the truth shows not to be there."""
        linear, kinds = self.linear, set()
        signature, effect = self.reference.respond(driven=self.drift[:, :, None])
        if np.sum(signature**2) + self._squares(effect[:, 0], self.reference.root) < 1:
            kinds |= {Kind.IMPULSE, Kind.FORCE, Kind.ACCELERATION, Kind.WANDER, Kind.INTEGRATOR}
        if len(linear.prior) > self.size:  # the true values of parameters are not known
            return kinds
        if self.first_excess < _RIGHT:
            kinds.add(Kind.PRIOR)
        unbiased = max(map(abs, self.biases.values())) < _RIGHT
        if unbiased and excess(float(self.misses @ self.misses), len(self.misses)) < _RIGHT:
            kinds |= {Kind.BIAS, Kind.CLOCK, Kind.TIME_SCALE}
        return kinds

    def accusation(self, own_nees: float) -> Fault | None:
        """The cause of a last error that is too large for P, when the residuals show nothing."""
        last = self._squares(self.last_error, self.reference.root)
        if excess(last, self.size) < _WRONG:  # an exact filter is right, so is the operator's?
            if not (excess(own_nees, self.size) > _WRONG and own_nees > 4 * last):
                return None
            size = (own_nees / self.size) ** 0.5
            return Fault(Kind.INCONSISTENT, float(self.linear.row_times[0]), before=size, by_truth=True)
        start = np.zeros_like(self.drift)
        start[0] = self.first_error
        suspects = [(self._prior(), start, None), (self._dynamics(), self.drift, None), *self._bias()]
        shares = []
        for _, driven, measured in suspects:
            pair = (None if each is None else each[..., None] for each in (measured, driven))
            shares.append(self._squares(self.reference.respond(*pair)[1][:, 0], self.reference.root))
        # A wrong start that nothing else accounts for is to blame through terms that are not linear.
        if max(shares) < last / 3 and self.first_excess < _WRONG:
            return None
        blamed = suspects[int(np.argmax(shares)) if max(shares) >= last / 3 else 0][0]
        return replace(blamed, before=(last / self.size) ** 0.5, by_truth=True)

    def _prior(self) -> Fault:
        error, sigmas = self.first_error[: self.size], np.linalg.norm(self.linear.prior, axis=1)[: self.size]
        labels = self.linear.model.layout.labels
        return Fault(Kind.PRIOR, float(self.linear.t[0]), (), tuple(error), tuple(sigmas), labels)

    def _dynamics(self) -> Fault:
        linear, driven = self.linear, self.linear.driven
        pushes = np.linalg.norm(self.drift[:, driven], axis=1)
        span, total = linear.t[-1] - linear.t[0], self.drift[:, driven].sum(axis=0)
        since = float(linear.t[max(int(np.argmax(pushes > 0.01 * pushes.max())) - 1, 0)])
        for name, drive in trial_drives(linear).items():
            share = float(drive[:, driven].sum(axis=0) @ total) / float(total @ total or 1.0)
            if name not in ("SRP", "DRAG", "INTEGRATOR") and 0.8 < share < 1.2:
                return Fault(Kind.FORCE, since, name=name)
        return Fault(Kind.WANDER, since, size=(float(pushes.sum() ** 2 / (span or 1.0)),))

    def _bias(self) -> list[tuple[Fault, None, Array]]:
        linear, channel = self.linear, max(self.biases, key=lambda each: abs(self.biases[each]))
        if abs(self.biases[channel]) < _WRONG or len(linear.prior) > self.size:
            return []
        rows = linear.rows_of((channel,))
        bias = float(np.mean((self.misses * np.sqrt(self.reference.noise))[rows]))
        return [(Fault(Kind.BIAS, float(linear.row_times[rows][0]), (channel,), (bias,)), None, bias * rows)]

    def _squares(self, error: Array, root: Array) -> float:
        """e' P^-1 e over the model's state, given a root of P."""
        sigmas = np.maximum(np.linalg.norm(root[: self.size], axis=1), 1e-150)
        scaled = root[: self.size] / sigmas[:, None], error[: self.size] / sigmas
        return float(np.sum(np.linalg.lstsq(*scaled, rcond=1e-10)[0] ** 2))
