"""Carrying many environments across one site.

The environment of a Pauli string P on the first sites is the Hermitian matrix
E[a, b] = <left_a|P|left_b>, for the states on those sites that the bond numbers. With the next
site's tensor split into the matrices A0 and A1, and ' for the adjoint, its four children are

    I, Z:  A0' E A0 +- A1' E A1        X, iY:  A0' E A1 +- A1' E A0.

Taking iY for Y keeps a real chain real. E is then plus or minus its adjoint, as its sign says.
Child c of parent k has the number 4 k + c, in the order I, Z, X, iY.
"""

from typing import NamedTuple

import numpy as np

from ..kernel.compiler.jit import kernel
from ..vectors import Array

CHILDREN = 4
_I, _Z, _X, _Y = range(CHILDREN)


class Environments(NamedTuple):
    """A stack of matrices of norm 1, and the sign that each takes under the adjoint."""

    matrices: Array
    signs: Array


class Sizes(NamedTuple):
    """Three sums over each child's entries, given a boost b for each direction of the bond.

    Attributes:
        plain: The sum of |E[i, j]|^2.
        boosted: The sum of b[i] b[j] |E[i, j]|^2.
        depth: The sum of log(b[i]) |E[i, j]|^2.
    """

    plain: Array
    boosted: Array
    depth: Array


@kernel
def _add_sizes(products: Array, signs: Array, boosts: Array, depths: Array, out: Array) -> None:
    size = boosts.size
    for k in range(signs.size):
        sign = signs[k]
        for i in range(size):
            plain_i = plain_z = plain_x = plain_y = 0.0
            boosted_i = boosted_z = boosted_x = boosted_y = 0.0
            for j in range(size):
                zeros, ones = products[0, k, i, j], products[1, k, i, j]
                flip, flop = products[2, k, i, j], sign * products[2, k, j, i].conjugate()
                with_i, with_z = zeros + ones, zeros - ones
                with_x, with_y = flip + flop, flip - flop
                square_i = with_i.real * with_i.real + with_i.imag * with_i.imag
                square_z = with_z.real * with_z.real + with_z.imag * with_z.imag
                square_x = with_x.real * with_x.real + with_x.imag * with_x.imag
                square_y = with_y.real * with_y.real + with_y.imag * with_y.imag
                plain_i += square_i
                plain_z += square_z
                plain_x += square_x
                plain_y += square_y
                boosted_i += boosts[j] * square_i
                boosted_z += boosts[j] * square_z
                boosted_x += boosts[j] * square_x
                boosted_y += boosts[j] * square_y
            plain = plain_i, plain_z, plain_x, plain_y
            boosted = boosted_i, boosted_z, boosted_x, boosted_y
            for letter in range(CHILDREN):
                out[0, CHILDREN * k + letter] += plain[letter]
                out[1, CHILDREN * k + letter] += boosts[i] * boosted[letter]
                out[2, CHILDREN * k + letter] += depths[i] * plain[letter]


@kernel
def _write(products: Array, signs: Array, numbers: Array, scales: Array, out: Array) -> None:
    size = products.shape[2]
    for child in range(numbers.size):
        k, letter = divmod(numbers[child], CHILDREN)
        first = scales[child]
        second = first if letter in (_I, _X) else -first
        for i in range(size):
            if letter in (_I, _Z):
                for j in range(size):
                    out[child, i, j] = first * products[0, k, i, j] + second * products[1, k, i, j]
            else:
                for j in range(size):
                    flop = signs[k] * products[2, k, j, i].conjugate()
                    out[child, i, j] = first * products[2, k, i, j] + second * flop


class Children:
    """The children of some environments, held as A0' E A0, A1' E A1 and A0' E A1."""

    def __init__(self, parents: Environments, tensor: Array) -> None:
        # One product for each parent, so that BLAS starts no threads of its own at small bonds.
        matrices, size = parents.matrices, tensor.shape[2]
        zero, one = (np.ascontiguousarray(tensor[:, bit], matrices.dtype) for bit in (0, 1))
        zero_adjoint, one_adjoint = (np.ascontiguousarray(half.conj().T) for half in (zero, one))
        self._signs = parents.signs
        self._products = np.empty((3, len(matrices), size, size), matrices.dtype)
        halfway = matrices @ zero
        np.matmul(zero_adjoint, halfway, out=self._products[0])
        np.matmul(matrices, one, out=halfway)
        np.matmul(one_adjoint, halfway, out=self._products[1])
        np.matmul(zero_adjoint, halfway, out=self._products[2])

    def sizes(self, boosts: Array) -> Sizes:
        """Measure every child without building it."""
        out = np.zeros((len(Sizes._fields), CHILDREN * len(self._signs)))
        _add_sizes(self._products, self._signs, boosts, np.log(boosts), out)
        return Sizes(*out)

    def build(self, numbers: Array, squared_norms: Array) -> Environments:
        """Return some children, normalised."""
        products, signs = self._products, self._signs
        matrices = np.empty((len(numbers), *products.shape[2:]), products.dtype)
        _write(products, signs, numbers, (squared_norms**-0.5).astype(signs.dtype), matrices)
        parents, letters = np.divmod(numbers, CHILDREN)
        return Environments(matrices, np.where(letters == _Y, -signs[parents], signs[parents]))


class VectorChildren:
    """The same for a chain of Pauli values. An environment is then a vector, and a child E A_P."""

    def __init__(self, parents: Environments, tensor: Array) -> None:
        vectors = parents.matrices
        flat = np.asarray(tensor.reshape(len(tensor), -1), vectors.dtype)
        self._vectors = (vectors @ flat).reshape(CHILDREN * len(vectors), -1)

    def sizes(self, boosts: Array) -> Sizes:
        """Measure every child."""
        weights = np.array([np.ones_like(boosts), boosts, np.log(boosts)])
        return Sizes(*weights @ np.square(self._vectors, dtype=np.float64).T)

    def build(self, numbers: Array, squared_norms: Array) -> Environments:
        """Return some children, normalised."""
        scales = (squared_norms**-0.5).astype(self._vectors.dtype)
        return Environments(self._vectors[numbers] * scales[:, None], np.ones_like(scales))
