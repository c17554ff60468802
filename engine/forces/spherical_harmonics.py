"""A field of spherical harmonics on a body's axes, in Pines's variables, which are regular at the poles.

With the body-fixed unit vector e = (s, t, u) and q = R / r,

    U = (mu / r) sum q^n A[n, m](u) Re((C - iS) (s + it)^m),

where A[n, m] is the normalised m-th derivative of the Legendre polynomial. Its recursion over n is stable
and stays within range to degree 360. It runs for eight orders at once, with its derivatives by u beside it.
"""

from typing import Any

import numpy as np

from odpac.engine.astro.ephemeris_table import earth_axes
from odpac.engine.compiled.pointers import Pointer, aligned_zeros, at_address, inner, shifted
from odpac.engine.compiled.records import ADDRESS, Record
from odpac.engine.compiled.simd import WIDTH, fma, load, product, spread, total
from odpac.engine.compiled.vectors import (
    Matrix,
    add_outer,
    apply,
    apply_transpose,
    combine,
    dot,
    length,
    scaled,
)
from odpac.engine.core.arrays import Array, Vector
from odpac.engine.forces.context import accelerate

# What `add_field` reads from the record of a force.
FIELD_FIELDS = {"degree": "i8", "order": "i8", "radius": "f8"} | dict.fromkeys(
    ("table", "real", "imaginary"), ADDRESS
)
_A, _B, _SEED, _C, _S, _ROW = range(0, 6 * WIDTH, WIDTH)  # places in a row of the table, and its length
_ORDERS = _ROW  # a block starts with a row of m and m - 1


def field_values(table: Array, degree: int, order: int, radius: float) -> dict[str, Any]:
    """The values of FIELD_FIELDS, with room for the powers of s + it."""
    powers = {part: aligned_zeros(order + 2 + WIDTH) for part in ("real", "imaginary")}
    return {"table": table, "degree": degree, "order": order, "radius": radius, **powers}


def harmonic_table(C: Array, S: Array, degree: int, order: int) -> Array:
    """For each block of eight orders, a row for each degree from the block's first order on.

    A row holds a, b and the seed of A[n] = a u A[n - 1] + b A[n - 2] + seed, then C and S.
    """
    n, m = np.ogrid[: degree + 1, : (order // WIDTH + 1) * WIDTH]
    rows = np.zeros((5, degree + 1, m.size))
    below = np.where(n > m, (2 * n + 1) / np.maximum((n - m) * (n + m), 1), 0.0)
    rows[0] = np.sqrt(below * np.abs(2 * n - 1))
    rows[1] = -np.sqrt(below * np.abs((n + m - 1) * (n - m - 1) / (2 * n - 3)))
    rows[2] = (n == m) * np.sqrt(np.cumprod((2 * m + 1) / np.maximum(2 * m, 1)) * np.where(m, 2, 1))
    for row, coefficients in zip(rows[3:], (C, S), strict=True):
        row[2:, : order + 1] = coefficients[2 : degree + 1, : order + 1]
    parts = []
    for first in range(0, order + 1, WIDTH):
        orders = m[0, first : first + WIDTH] - np.arange(5)[:, None]
        parts += [orders.ravel(), rows[:, first:, first : first + WIDTH].transpose(1, 0, 2).ravel()]
    table = aligned_zeros(sum(map(len, parts)))
    return np.concatenate(parts, out=table)


@inner
def add_field(field: Record, context: Record, r: Vector) -> None:
    """One of the Earth's."""
    add_field_on(field, context, r, earth_axes(context.now), context.body.mu)


@inner
def add_field_on(field: Record, context: Record, r: Vector, axes: Matrix, mu: float) -> None:
    """From the partials of U by e and r to those by position.

    With g = dU/de, D = r dU/dr and P = I - e e', the acceleration is (P g + D e) / r. With h = r dg/dr - g
    and H = d2U/de2, its gradient is (P H P + P h e' + e h' P + (D - e.g) P + k e e') / r^2, where k is
    whatever leaves no trace.
    """
    inverse = 1 / length(r)
    e, scale = scaled(inverse, r), mu * inverse * inverse
    g, radial, h, hessian = _partials(field, context.partials, apply(axes, e), field.radius * inverse)
    g = apply_transpose(axes, g)
    radial -= dot(e, g)
    accelerate(context, scale, combine(1.0, g, radial, e))
    if not context.partials:
        return
    gradient, scale = context.by_position, scale * inverse
    h, along = combine(1.0, apply_transpose(axes, h), -1.0, g), (0.0, 0.0, 0.0)
    for i in range(3):
        row = apply_transpose(axes, hessian[i])
        add_outer(gradient, scale, axes[i], row, 0.0)
        along = combine(1.0, along, dot(row, e), axes[i])
    w, trace = combine(1.0, h, -1.0, along), hessian[0][0] + hessian[1][1] + hessian[2][2]
    w = combine(1.0, w, -dot(w, e) - (trace + 3 * radial) / 2, e)
    add_outer(gradient, scale, w, e, scale * radial)
    add_outer(gradient, scale, e, w, 0.0)


@inner
def _partials(field: Record, second: bool, e: Vector, q: float) -> tuple[Vector, float, Vector, Matrix]:
    """g, D, r dg/dr and H on body-fixed axes, in units of mu / r; the last two only if `second`."""
    real, imaginary = (
        at_address(field.real),
        at_address(field.imaginary),
    )  # of (q (s + it))^m, at m + 2; the rest stay 0
    x, y = 1.0, 0.0
    for m in range(2, field.order + 3):
        real[m], imaginary[m] = x, y
        x, y = x * (q * e[0]) - y * (q * e[1]), x * (q * e[1]) + y * (q * e[0])
    table = at_address(field.table)
    d = gs = gt = gu = hs = ht = hu = ss = st = su = tu = uu = spread(0.0)
    for first in range(0, field.order + 1, WIDTH):
        plain, radial, slope, radial_slope, bend = _sums(
            field, second, shifted(table, _ORDERS), first, q, e[2]
        )
        once = product(q, load(table, 0))
        twice = product(once, product(q, load(table, WIDTH)))
        w = load(real, first + 2), load(imaginary, first + 2)
        w1 = product(once, load(real, first + 1)), product(once, load(imaginary, first + 1))
        w2 = product(twice, load(real, first)), product(twice, load(imaginary, first))
        d, gu = _real(radial, w, d), _real(slope, w, gu)
        hu, uu = _real(radial_slope, w, hu), _real(bend, w, uu)
        gs, gt = _real(plain, w1, gs), _turned(plain, w1, gt)
        hs, ht = _real(radial, w1, hs), _turned(radial, w1, ht)
        su, tu = _real(slope, w1, su), _turned(slope, w1, tu)
        ss, st = _real(plain, w2, ss), _turned(plain, w2, st)
        table = shifted(table, _ORDERS + (field.degree + 1 - first) * _ROW)
    xx, xy, xz, yz = total(ss), total(st), total(su), total(tu)
    hessian = (xx, xy, xz), (xy, -xx, yz), (xz, yz, 2 * total(uu))
    return (total(gs), total(gt), total(gu)), total(d), (total(hs), total(ht), total(hu)), hessian


@inner
def _sums(field: Record, second: bool, row: Pointer, first: int, q: float, u: float) -> tuple[Any, ...]:
    """For eight orders, sums over n of (C, S) q^(n - m) times A, -(n + 1) A, A', -(n + 1) A', A'' / 2."""
    p = p1 = dp = dp1 = ddp = ddp1 = spread(0.0)  # A, A' and A'' / 2, of this degree and the one before
    plain = radial = slope = radial_slope = bend = (p, p)
    for n in range(first, field.degree + 1):
        a, b = product(q, load(row, _A)), product(q * q, load(row, _B))
        au, k = product(u, a), (load(row, _C), load(row, _S))
        ddp, ddp1 = fma(au, ddp, fma(a, dp, product(b, ddp1))), ddp
        dp, dp1 = fma(au, dp, fma(a, p, product(b, dp1))), dp
        p, p1 = fma(au, p, fma(b, p1, load(row, _SEED))), p
        plain, slope = _added(plain, k, p), _added(slope, k, dp)
        radial = _added(radial, k, product(-1.0 - n, p))
        if second:
            radial_slope, bend = _added(radial_slope, k, product(-1.0 - n, dp)), _added(bend, k, ddp)
        row = shifted(row, _ROW)
    return plain, radial, slope, radial_slope, bend


@inner
def _added(sums: Any, k: Any, factor: Any) -> Any:
    return fma(k[0], factor, sums[0]), fma(k[1], factor, sums[1])


@inner
def _real(k: Any, w: Any, before: Any) -> Any:
    """before + Re((C - iS) w)."""
    return fma(k[0], w[0], fma(k[1], w[1], before))


@inner
def _turned(k: Any, w: Any, before: Any) -> Any:
    """before + Re((C - iS) i w)."""
    return fma(k[1], w[0], fma(product(-1.0, k[0]), w[1], before))
