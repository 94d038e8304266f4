"""Complex matrices that are so small that a call to LAPACK would cost more than the work.

Vectors over a cell's ports are rows in single precision. The small matrices are in double, and may
be the upper left corner of a larger array.
"""

import math

import numpy as np

from ..support.arrays import Complexes
from ..support.jit import inline_kernel, unsigned, vector_kernel

_SWEEPS, _SETTLED = 20, 1e-10


@vector_kernel("reassoc", "contract")
def inner_products(ones: Complexes, others: Complexes, products: Complexes) -> None:
    """products[i, j] = ones[i]ᴴ others[j]. Two at a time share their loads."""
    count = unsigned(len(others))
    for i in range(unsigned(len(ones))):
        for j in range(unsigned(0), count, unsigned(2)):
            beside = min(j + unsigned(1), count - unsigned(1))
            first = second = np.complex64(0)
            for port in range(unsigned(ones.shape[1])):
                first += ones[i, port].conjugate() * others[j, port]
                second += ones[i, port].conjugate() * others[beside, port]
            products[i, j], products[i, beside] = first, second


@vector_kernel("reassoc", "contract")
def unit_combination(factors: Complexes, column: int, rows: Complexes, vector: Complexes) -> float:
    """vector = Σ factors[i, column] rows[i], scaled to the length 1. Gives the scale."""
    ports, power = unsigned(len(vector)), np.float32(0)
    for port in range(ports):
        vector[port] = 0
    for i in range(unsigned(len(rows))):
        factor = np.complex64(factors[i, column])
        for port in range(ports):
            vector[port] += factor * rows[i, port]
    for port in range(ports):
        power += vector[port].real ** 2 + vector[port].imag ** 2
    scale = np.float32(1 / math.sqrt(power) if power > 0 else 0)
    for port in range(ports):
        vector[port] = complex(vector[port].real * scale, vector[port].imag * scale)
    return float(scale)


@inline_kernel
def power_of(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inline_kernel
def add_covariance(vectors: Complexes, count: int, power: float, covariance: Complexes) -> None:
    """Add power × V Vᴴ, over the first `count` columns of V."""
    for i in range(unsigned(len(covariance))):
        for j in range(i + unsigned(1)):
            total = 0j
            for column in range(unsigned(count)):
                total += vectors[i, column] * vectors[j, column].conjugate()
            covariance[i, j] += complex(power * total.real, power * total.imag)
            covariance[j, i] = covariance[i, j].conjugate()


@inline_kernel
def invert(matrix: Complexes, size: int) -> None:
    """In place, by Gauss and Jordan. It must be positive definite, and so needs no pivoting."""
    for pivot in range(unsigned(size)):
        scale, matrix[pivot, pivot] = 1 / matrix[pivot, pivot].real, 1.0
        for j in range(unsigned(size)):
            matrix[pivot, j] = complex(matrix[pivot, j].real * scale, matrix[pivot, j].imag * scale)
        for i in range(unsigned(size)):
            if i != pivot:
                factor, matrix[i, pivot] = matrix[i, pivot], 0.0
                for j in range(unsigned(size)):
                    matrix[i, j] -= factor * matrix[pivot, j]


@inline_kernel
def diagonalise(matrix: Complexes, vectors: Complexes) -> None:
    """Jacobi's method. The Hermitian matrix is left with its eigenvalues on the diagonal, the
    greatest first, and `vectors` with the eigenvectors as columns."""
    size = unsigned(len(matrix))
    for i in range(size):
        for j in range(size):
            vectors[i, j] = i == j
    for _ in range(_SWEEPS):
        rotated = False
        for p in range(size):
            for q in range(p + unsigned(1), size):
                rotated |= _rotate(matrix, vectors, p, q)
        if not rotated:
            break


@inline_kernel
def _rotate(matrix: Complexes, vectors: Complexes, p: int, q: int) -> bool:
    """Clear matrix[p, q], and put the greater of the two eigenvalues at p. False if that is so."""
    first, second, off = matrix[p, p].real, matrix[q, q].real, matrix[p, q]
    if first >= second and power_of(off) <= _SETTLED * abs(first * second):
        return False
    half = (first - second) / 2
    root = math.sqrt(half * half + power_of(off))
    x, y = (complex(half + root), off.conjugate()) if half >= 0 else (off, complex(root - half))
    scale = 1 / math.sqrt(power_of(x) + power_of(y))
    x, y = x * scale, y * scale  # the eigenvector of the greater
    for i in range(unsigned(len(matrix))):
        vectors[i, p], vectors[i, q] = _turn(vectors[i, p], vectors[i, q], x, y)
        if i != p and i != q:
            matrix[i, p], matrix[i, q] = _turn(matrix[i, p], matrix[i, q], x, y)
            matrix[p, i], matrix[q, i] = matrix[i, p].conjugate(), matrix[i, q].conjugate()
    matrix[p, p], matrix[q, q] = second + half + root, second + half - root
    matrix[p, q] = matrix[q, p] = 0.0
    return True


@inline_kernel
def _turn(one: complex, other: complex, x: complex, y: complex) -> tuple[complex, complex]:
    return one * x + other * y, other * x.conjugate() - one * y.conjugate()
