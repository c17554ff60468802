"""Orekit's forces for a lunar orbit, which it integrates about the Moon with the Earth as a third body.

Orekit reads no PCK. So jplephem gives it the principal axes once an hour, and it interpolates those in Java,
as it does the Earth's axes.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from jplephem.pck import PCK
from jpype import JImplements, JOverride
from orekit_data import MODELS, hipparchus, orekit
from orekit_models import GCRF, MOON, SUN

_geometry, _frames = hipparchus.geometry.euclidean.threed, orekit.frames
_DAY_S, _NODES, _SPACING_S = 86400.0, 6, 3600.0


@JImplements(_frames.TransformProvider)
class _Nodes:
    def __init__(self, transform: Callable[[Any], Any]) -> None:
        self._transform = transform

    @JOverride
    def getTransform(self, date: Any) -> Any:
        if isinstance(date, orekit.time.AbsoluteDate):
            return self._transform(date)
        return _frames.FieldTransform(date.getField(), self._transform(date.toAbsoluteDate()))


def _frame(parent: Any, name: str, transform: Callable[[Any], Any], is_inertial: bool) -> Any:
    filters = orekit.utils.CartesianDerivativesFilter.USE_P, orekit.utils.AngularDerivativesFilter.USE_R
    kept = _NODES, _SPACING_S, 100, 365 * _DAY_S, 30 * _DAY_S
    provider = _frames.ShiftingTransformProvider(_Nodes(transform), *filters, *kept)
    return _frames.Frame(parent, provider, name, is_inertial)


def _to_centre(date: Any) -> Any:
    return _frames.Transform(date, MOON.getPosition(date, GCRF).negate())


def _to_principal_axes(date: Any) -> Any:
    ahead = orekit.time.TimeScalesFactory.getTDB().offsetFromTAI(date).toDouble() - 32.184
    days = (date.durationFrom(orekit.time.AbsoluteDate.J2000_EPOCH) + ahead) / _DAY_S
    angles = map(float, _angles().compute(2451545.0, days, False))
    order, convention = _geometry.RotationOrder.ZXZ, _geometry.RotationConvention.FRAME_TRANSFORM
    return _frames.Transform(date, _geometry.Rotation(order, convention, *angles))


@cache
def _angles() -> Any:
    return PCK.open(str(MODELS / "moon_pa_de421.bpc")).segments[0]


@cache
def _moon_frames() -> tuple[Any, Any]:
    """Orekit's own inertial frame of the Moon turns with its pole; the first of these keeps GCRF's axes."""
    centre = _frame(GCRF, "about the Moon", _to_centre, True)
    return centre, _frame(centre, "principal axes", _to_principal_axes, False)


def moon_centred(case: dict[str, Any]) -> tuple[Any, float, list[Any]]:
    """The frame, the Moon's GM and the forces."""
    gravity, (centre, fixed) = orekit.forces.gravity, _moon_frames()
    fields = gravity.potential.GravityFieldFactory
    fields.clearPotentialCoefficientsReaders()
    fields.addPotentialCoefficientsReader(gravity.potential.ICGEMFormatReader("GRGM.*gfc", False))
    field = fields.getNormalizedProvider(*map(int, case["settings"]["MOONGRAVITY"]))
    harmonics = gravity.HolmesFeatherstoneAttractionModel(fixed, field)
    earth = orekit.bodies.CelestialBodyFactory.getEarth()
    return centre, field.getMu(), [harmonics, *map(gravity.ThirdBodyAttraction, (earth, SUN))]
