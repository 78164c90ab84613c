"""The strings of some outer qubits: those of their logical qubits, with the Clifford put back."""

from collections.abc import Sequence

from ....core.paulis import Pauli, on_qubits
from ....core.strings.dense import DenseStrings
from ....core.strings.spectrum import Block, Spectrum
from .blocks import Blocks
from .logical import Subsystem, logical_state
from .subsystem import strings_with_a_value
from .tableau import Clifford


def frame_spectrum(clifford: Clifford, blocks: Blocks, qubits: Sequence[int]) -> Spectrum:
    """Return that of some outer qubits."""
    subsystem = Subsystem.of(clifford, blocks, qubits)

    def highest_bit(inner: Pauli) -> int:  # Z on a fresh qubit counts as 1
        return (inner.x << clifford.num_qubits | inner.z & blocks.in_blocks).bit_length()

    strings = strings_with_a_value(clifford, blocks, qubits)
    pivots = {highest_bit(inner): (own, inner) for own, inner in strings}

    def outer(inner: Pauli) -> Pauli:
        """Return a string on the qubits that acts as one on the blocks does."""
        own = product = Pauli()
        while top := highest_bit(product.times(inner)):
            own, product = own.times(pivots[top][0]), product.times(pivots[top][1])
        return own.turned(inner.phase - product.phase)

    found = [
        Block(DenseStrings(block.state), [(outer(x), outer(z)) for x, z in on_qubits(block.qubits)])
        for block in subsystem.whole_blocks
    ]
    for logical in sorted(subsystem.mixed_sets, key=len, reverse=True):  # to refuse at once
        # A classical qubit's X has the value 0, and so needs no image.
        images = [(outer(qubit.x or Pauli()), outer(qubit.z)) for qubit in logical]
        found.append(Block(DenseStrings(logical_state(blocks, logical)), images))
    stabilizers = [own.turned(-inner.phase) for own, inner in strings if not highest_bit(inner)]
    return Spectrum(found, stabilizers)
