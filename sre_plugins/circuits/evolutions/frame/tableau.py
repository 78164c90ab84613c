"""The frame's Clifford unitary, held as a stabilizer tableau by Stim (Gidney, arXiv:2103.02202)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import stim

from ....core.paulis import Pauli, set_bits
from ....core.vectors import Array

_LETTERS = {(1, 0): "X", (1, 1): "Y", (0, 1): "Z"}


def _from_stim(string: Any) -> Pauli:
    x, z = (int.from_bytes(bits.tobytes(), "little") for bits in string.to_numpy(bit_packed=True))
    return Pauli.hermitian(x, z, string.sign.real < 0)


def _stim_tableau(table: Array) -> Any:
    n = len(table) // 2
    xs, zs = table[:n], table[n:]
    return stim.Tableau.from_numpy(
        x2x=xs[:, :n],
        x2z=xs[:, n:-1],
        z2x=zs[:, :n],
        z2z=zs[:, n:-1],
        x_signs=xs[:, -1],
        z_signs=zs[:, -1],
    )


def template(images: Sequence[Pauli]) -> str:
    """Return Stim's text for the Clifford with these images, with {k} in place of qubit k."""
    n = len(images) // 2
    if not n:
        return ""
    rows = [
        [*(bits >> k & 1 for bits in (image.x, image.z) for k in range(n)), image.is_negative]
        for image in images
    ]
    tableau = _stim_tableau(np.array(rows, bool))
    name = _NAMES.get(str(tableau)) if n <= 2 else None
    circuit = (
        stim.Circuit(f"{name} {' '.join(map(str, range(n)))}") if name else tableau.to_circuit()
    )
    return "\n".join(
        " ".join([gate.name, *(f"{{{target.value}}}" for target in gate.targets_copy())])
        for gate in circuit
    )


_NAMES = {
    str(gate.tableau): name
    for name, gate in stim.gate_data().items()
    if gate.is_unitary and (gate.is_single_qubit_gate or gate.is_two_qubit_gate)
}


class Clifford:
    """A unitary C that grows on its outer side.

    Gates are gathered as text and handed over in bulk, which is a hundred times faster than one
    call each. For the same reason, gates on the inner side are turned into outer ones.
    """

    def __init__(self, num_qubits: int) -> None:
        self.num_qubits = 0
        self._simulator = stim.TableauSimulator()
        self._pending: list[str] = []
        self.add = self._pending.append
        self._inverse: Any = None
        self._images: dict[tuple[str, int], Pauli] = {}
        self.new_qubits(num_qubits)

    def new_qubits(self, count: int) -> range:
        """Add qubits that C leaves alone."""
        self.num_qubits += count
        self.add(f"I {self.num_qubits - 1}")
        return range(self.num_qubits - count, self.num_qubits)

    def flush(self) -> None:
        """Hand the gathered gates to Stim."""
        if self._pending:
            self._simulator.do_circuit(stim.Circuit("\n".join(self._pending)))
            self._pending.clear()
            self._inverse = None
            self._images.clear()

    def add_table(self, table: Array, qubits: Sequence[int]) -> None:
        """Apply a Clifford that is given as a tableau's bits."""
        self.add(f"I {qubits[0]}")  # so that what is cached is dropped
        self.flush()
        self._simulator.do_tableau(_stim_tableau(np.asarray(table, bool)), list(qubits))

    def turn(self, axis: Pauli, quarters: int = 1) -> None:
        """Apply exp(-i quarters pi/4 axis), for a Hermitian outer Pauli string."""
        if axis.support:
            product = "*".join(
                f"{_LETTERS[axis.x >> k & 1, axis.z >> k & 1]}{k}" for k in set_bits(axis.support)
            )
            target = f"!{product}" if axis.is_negative else product
            self.add(" ".join(["SPP", *[target] * (quarters % 4)]))

    def flip_sign(self, first: Pauli, second: Pauli) -> None:
        """Apply -1 where two commuting outer strings are both -1. For Z and Z that is CZ."""
        for axis in (first, second, first.times(second).turned(2)):
            self.turn(axis)

    def _mapped(self, pauli: Pauli, prefix: str) -> Pauli:
        self.flush()
        if self._inverse is None:
            self._inverse = self._simulator.current_inverse_tableau()
        result = Pauli(phase=pauli.phase)
        for method, bits in ((f"{prefix}x_output", pauli.x), (f"{prefix}z_output", pauli.z)):
            for qubit in set_bits(bits):
                if (method, qubit) not in self._images:
                    self._images[method, qubit] = _from_stim(getattr(self._inverse, method)(qubit))
                result = result.times(self._images[method, qubit])
        return result

    def inner(self, outer: Pauli) -> Pauli:
        """Return C^-1 P C."""
        return self._mapped(outer, "")

    def outer(self, inner: Pauli) -> Pauli:
        """Return C P C^-1."""
        return self._mapped(inner, "inverse_")
