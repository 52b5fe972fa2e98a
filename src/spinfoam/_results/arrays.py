"""Arithmetic on arrays that is the same to the bit everywhere.

The arrays of `product` and `wide_product` have a first axis of words: one for doubles, or high and low for
double-doubles. The other functions take plain arrays.
"""

import functools
from collections.abc import Sequence
from typing import Any

import gmpy2
import numpy as np

from .._core.base.elementary import take_exponentials, take_logarithms
from .._core.base.workspace import Workspace
from .._core.simd import kernels
from .._labels.annotations import Array
from .numbers import Real

_SPLITTER = 2.0**27 + 1
_PADDING = 8  # a kernel may read and write a row up to the next multiple of so many columns


def _halves(x: Array) -> tuple[Array, Array]:
    """Each double as a sum of two with half its bits, whose products are exact. This is Veltkamp's splitting."""
    spread = _SPLITTER * x
    high = spread - (spread - x)
    return high, x - high


def wide_product(x: Array, y: Array) -> Array:
    """The entrywise product of two double-doubles, each stacked as (high, low). Dekker's algorithm."""
    a, b = _halves(x[0])
    c, d = _halves(y[0])
    high = x[0] * y[0]
    return np.stack([high, ((a * c - high) + a * d + b * c) + b * d + (x[0] * y[1] + x[1] * y[0])])


def squared_moduli(values: Array) -> Array:
    """|z|² of each entry. NumPy's own modulus differs between AVX2 and AVX-512."""
    return np.asarray(values.real * values.real + values.imag * values.imag)


def split(value: Real) -> tuple[float, float]:
    """A gmpy2.mpfr as (high, low)."""
    high = float(value)
    return high, float(value - high)


def product(a: Array, b: Array, workspace: Workspace) -> Array:
    """The matrix product of a[word, m, k] and b[word, k, n], on one thread."""
    width = -(-b.shape[2] // _PADDING) * _PADDING
    right = np.zeros((*b.shape[:2], width))
    right[:, :, : b.shape[2]] = b
    out = np.empty((len(a), a.shape[1], width))
    kernels.matmul(np.ascontiguousarray(a), right, out, workspace)
    return out[:, :, : b.shape[2]]


def _slow_complex_products(x: Array, y: Array, out: Array) -> None:
    """What `kernels.fused_complex_products` computes, in gmpy2, for a C library whose `fma` is wrong."""
    fma = gmpy2.ieee(64).fma
    for n, ((a, b), (c, d)) in enumerate(zip(x.tolist(), y.tolist())):
        out[n] = float(fma(a, c, -(b * d))), float(fma(a, d, b * c))


@functools.cache
def _c_library_fuses() -> bool:
    """Whether the C library's `fma` rounds only once. MinGW's rounds twice, and misses about a quarter of results."""
    x, y = np.sqrt(np.arange(2.0, 66)).reshape(2, -1, 2)
    quick, slow = np.empty((2, *x.shape))
    kernels.fused_complex_products(x, y, quick)
    _slow_complex_products(x, y, slow)
    return np.array_equal(quick, slow)


def complex_product(x: Any, y: Any) -> Array:
    """x * y, entry by entry. NumPy's own rounding of it depends on its version and on the processor."""
    pair = [np.ascontiguousarray(array, complex) for array in np.broadcast_arrays(x, y)]
    out = np.empty(pair[0].shape, complex)
    multiply = kernels.fused_complex_products if _c_library_fuses() else _slow_complex_products
    multiply(*(array.view(float).reshape(-1, 2) for array in (*pair, out)))
    return out


def log(x: Any) -> Array:
    """The natural logarithm of each entry. NumPy's own differs between AVX2 and AVX-512."""
    out = np.array(x, float, order="C")
    take_logarithms(out.reshape(-1))
    return out


def exp(x: Any) -> Array:
    """The exponential of each real entry. NumPy's own differs between AVX2 and AVX-512."""
    out = np.array(x, float, order="C")
    take_exponentials(out.reshape(-1))
    return out


def log_sum(logs: Any, axis: int | None = None) -> Array:
    """log Σ exp(logs), with no overflow."""
    top = np.max(logs, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0)
    return np.asarray(np.squeeze(top, axis) + log(exp(logs - top).sum(axis=axis)))


def apply_matrix(matrix: Array, tensor: Array, axis: int) -> Array:
    """out[..., y, ...] = Σ_x tensor[..., x, ...] matrix[x, y], the same to the bit whatever NumPy's BLAS."""
    moved = np.moveaxis(tensor, axis, 0)
    total: Any = sum(np.multiply.outer(row, part) for row, part in zip(matrix, moved))
    return np.asarray(np.moveaxis(total, 0, axis))


def matrix_product(a: Array, b: Array, workspace: Workspace) -> Array:
    """The product of two plain matrices, real or complex."""
    if np.iscomplexobj(b):
        parts = matrix_product(a, np.concatenate([b.real, b.imag], axis=1), workspace)
        return joined(parts.reshape(len(a), 2, -1), 1)
    if np.iscomplexobj(a):
        return joined(matrix_product(np.concatenate([a.real, a.imag]), b, workspace).reshape(2, len(a), -1), 0)
    return np.asarray(product(a[None], b[None], workspace)[0])


def parted(array: Array) -> Array:
    """A real array with a last axis for the real and the imaginary part."""
    return np.stack([array.real, array.imag], axis=-1)


def joined(array: Array, axis: int) -> Array:
    """The first entry along an axis, plus 𝐢 times the second."""
    first, second = np.moveaxis(array, axis, 0)
    return np.asarray(first + 1j * second)


def without_parts(values: Array, errors: Array, axes: Sequence[int]) -> tuple[Array, Array]:
    """Values and their errors, with the axes that hold real and imaginary parts folded into complex numbers.

    Each of these `axes` has length 2, or length 1 if it has only a real part. The parts' errors add in quadrature.
    """
    for axis in sorted(axes, reverse=True):
        values = joined(values, axis) if values.shape[axis] == 2 else values.squeeze(axis)
        errors = np.sqrt((errors * errors).sum(axis=axis))
    return values, errors
