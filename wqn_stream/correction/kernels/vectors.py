"""Arithmetic on rows and small matrices, written so that the compiler can use SIMD."""

import numpy as np

from .compiled import vector_kernel


@vector_kernel
def dot(one: np.ndarray, other: np.ndarray) -> float:
    """Over the length of the first."""
    total = np.float32(0)
    for index in range(len(one)):
        total += one[index] * other[index]
    return np.float64(total)


@vector_kernel
def mix(target: np.ndarray, weights: np.ndarray, rows: np.ndarray) -> None:
    """Sets `target` to the sum of the rows, each times its weight."""
    for index in range(len(target)):
        target[index] = 0
    # Four rows at a time spare three quarters of the loads and stores of the target.
    for four in range(len(weights) // 4):
        row = 4 * four
        a, b, c, d = weights[row], weights[row + 1], weights[row + 2], weights[row + 3]
        for index in range(len(target)):
            first = a * rows[row, index] + b * rows[row + 1, index]
            target[index] += first + c * rows[row + 2, index] + d * rows[row + 3, index]
    for row in range(len(weights) // 4 * 4, len(weights)):
        a = weights[row]
        for index in range(len(target)):
            target[index] += a * rows[row, index]


@vector_kernel
def blend_outer(matrix: np.ndarray, kept: float, vector: np.ndarray, added: float) -> None:
    """Scales the matrix by `kept`, and adds the vector's outer product times `added`."""
    old = np.float32(kept)
    for row in range(len(vector)):
        new = np.float32(added * vector[row])
        for index in range(len(vector)):
            matrix[row, index] = old * matrix[row, index] + new * vector[index] + np.float32(1e-20)


@vector_kernel
def solve(system: np.ndarray, size: int, width: int) -> None:
    """Takes rows of [M | B], with M positive definite, and replaces B by M⁻¹ B."""
    for pivot in range(size):
        row = system[pivot, pivot + 1 : width]
        inverse = 1 / system[pivot, pivot]
        for index in range(len(row)):
            row[index] *= inverse
        for other in range(size):
            if other != pivot:
                factor, target = system[other, pivot], system[other, pivot + 1 : width]
                for index in range(len(row)):
                    target[index] -= factor * row[index]
