"""The matrix M = −Hessian of a Gaussian integral: solving with it, its determinant, and its flat directions.

A small matrix is dense. A large one is sparse, and only that needs SciPy, which is slow to import.
"""

import abc
import functools
import math
from typing import Any

import numpy as np

from .._labels.annotations import Array
from .._saddles.variables import FIXED, dense_hessian

_LARGEST_DENSE = 160  # rows
_SHIFT = 1e-3  # times the least singular value: added to the diagonal, it lets elimination go without pivoting
_ITERATIONS = 2  # of inverse iteration


def nearest_branch(log: complex, near: complex) -> complex:
    """A logarithm, moved by the multiple of 2π𝐢 that brings it nearest to another."""
    return log + 2j * math.pi * round((near - log).imag / (2 * math.pi))


def generic_numbers(rows: int, columns: int) -> Array:
    """A matrix of phases with no relations between them, which is the same in every run."""
    return np.asarray(np.exp(1j * np.outer(np.arange(1, rows + 1) ** 2, np.sqrt(np.arange(columns) + 2.5))))


class GaussianMatrix(abc.ABC):
    matrix: Any

    @abc.abstractmethod
    def solve(self, right: Array) -> Array:
        """M⁻¹ times a vector or a matrix. It raises LinAlgError if M is exactly singular."""

    @abc.abstractmethod
    def log_determinant(self) -> complex:
        """log det M, up to a multiple of 2π𝐢."""

    @abc.abstractmethod
    def principal_log_determinant(self) -> complex:
        """The sum of the principal logarithms of the eigenvalues, for an M whose real part is not negative."""

    @abc.abstractmethod
    def shifted(self, shift: float) -> "GaussianMatrix":
        """M with a number added to its diagonal."""

    def flattest(self, count: int) -> Array:
        """Estimates of the `count` least singular values of M, in increasing order."""
        vectors = generic_numbers(self.matrix.shape[0], min(count, self.matrix.shape[0]))
        for _ in range(_ITERATIONS):  # M is symmetric, so the conjugate stands in for its adjoint
            vectors = np.linalg.qr(self.solve(vectors.conj()))[0]
        return np.asarray(np.linalg.svd(self.matrix @ vectors, compute_uv=False)[::-1])


class DenseMatrix(GaussianMatrix):
    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix

    def solve(self, right: Array) -> Array:
        return np.linalg.solve(self.matrix, right)

    def log_determinant(self) -> complex:
        phase, size = np.linalg.slogdet(self.matrix)
        return complex(size, np.angle(phase))

    def principal_log_determinant(self) -> complex:
        return complex(np.log(np.linalg.eigvals(self.matrix)).sum())

    def shifted(self, shift: float) -> GaussianMatrix:
        return DenseMatrix(self.matrix + shift * np.eye(len(self.matrix)))


def _is_odd(permutation: Array) -> bool:
    images, swaps = permutation.tolist(), 0
    for start in range(len(images)):
        while (image := images[start]) != start:
            images[start], images[image] = images[image], image
            swaps += 1
    return bool(swaps % 2)


class SparseMatrix(GaussianMatrix):
    def __init__(self, matrix: Any, pivoting: float = 0.01) -> None:
        """A pivot leaves the diagonal if that entry is less than `pivoting` times its column's largest."""
        self.matrix = matrix
        self._pivoting = pivoting

    @functools.cached_property
    def _factors(self) -> Any:
        from scipy.sparse.linalg import splu

        try:
            return splu(self.matrix, "MMD_AT_PLUS_A", self._pivoting, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None

    def solve(self, right: Array) -> Array:
        return np.asarray(self._factors.solve(right))

    def log_determinant(self) -> complex:
        factors = self._factors
        is_odd = _is_odd(factors.perm_r[np.argsort(factors.perm_c)])
        return complex(np.log(factors.U.diagonal()).sum() + 1j * math.pi * is_odd)

    def principal_log_determinant(self) -> complex:
        """The sum of the principal logarithms of the eigenvalues.

        The pivots of an elimination that swaps no rows have the same sum, since they too lie to the right of the
        imaginary axis. That elimination is less accurate, so it only chooses the branch.
        """
        shifted = self.shifted(_SHIFT * self.flattest(1)[0])
        return nearest_branch(self.log_determinant(), SparseMatrix(shifted.matrix, pivoting=0).log_determinant())

    def shifted(self, shift: float) -> GaussianMatrix:
        from scipy.sparse import identity

        return SparseMatrix(self.matrix + shift * identity(self.matrix.shape[0], format="csc"))


class Assembler:
    """Adds up the wedges' blocks of M, given the `places` [wedge, variable] of their variables among `count`."""

    def __init__(self, places: Array, count: int) -> None:
        self._places = places
        self._count = count
        rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None])
        self._is_used = (rows != FIXED) & (columns != FIXED)
        self._entries = rows[self._is_used], columns[self._is_used]

    def vector(self, blocks: Array) -> Array:
        total = np.zeros(self._count + 1, complex)  # the last entry takes what is FIXED
        np.add.at(total, self._places, blocks)
        return total[:-1]

    def matrix(self, blocks: Array) -> GaussianMatrix:
        if self._count <= _LARGEST_DENSE:
            return DenseMatrix(dense_hessian(self._places, blocks, self._count))
        from scipy.sparse import csc_matrix

        return SparseMatrix(csc_matrix((blocks[self._is_used], self._entries), (self._count, self._count)))
