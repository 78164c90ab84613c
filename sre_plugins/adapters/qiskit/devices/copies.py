"""Copying a circuit with classical bits, registers and variables of its own.

`QuantumCircuit.compose` leaves the old registers in nested conditions, so we go into every block.
"""

from collections.abc import Sequence
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Clbit, Store
from qiskit.circuit.classical import expr


class _Renaming:
    """The new name of each bit, register, variable and stretch of one copy."""

    def __init__(self, joined: QuantumCircuit, circuit: QuantumCircuit, number: int) -> None:
        self._joined, self._number = joined, number
        own = ClassicalRegister(circuit.num_clbits, f"copy{number}")
        if circuit.num_clbits:
            joined.add_register(own)
        self._new: dict[Any, Any] = dict(zip(circuit.clbits, own, strict=True))
        self._own = own

    def _register(self, old: ClassicalRegister) -> ClassicalRegister:
        if old not in self._new:
            bits = [self._new[bit] for bit in old]
            if bits == list(self._own):
                return self._own
            self._new[old] = ClassicalRegister(name=f"copy{self._number}_{old.name}", bits=bits)
            self._joined.add_register(self._new[old])
        return self._new[old]

    def of(self, old: Any) -> Any:
        """Return a condition, an expression or any part of one under the new names."""
        match old:
            case tuple():
                return tuple(map(self.of, old))
            case Clbit():
                return self._new[old]
            case ClassicalRegister():
                return self._register(old)
            case expr.Var() if not old.standalone:
                return expr.Var(self.of(old.var), old.type)
            case expr.Var():
                return self._new.setdefault(
                    old, expr.Var.new(f"{old.name}_{self._number}", old.type)
                )
            case expr.Stretch():
                return self._new.setdefault(old, expr.Stretch.new(f"{old.name}_{self._number}"))
            case expr.Unary():
                return expr.Unary(old.op, self.of(old.operand), old.type)
            case expr.Binary():
                return expr.Binary(old.op, self.of(old.left), self.of(old.right), old.type)
            case expr.Cast():
                return expr.Cast(self.of(old.operand), old.type, implicit=old.implicit)
            case expr.Index():
                return expr.Index(self.of(old.target), self.of(old.index), old.type)
        return old

    def _block(self, block: QuantumCircuit, clbits: Sequence[Clbit]) -> QuantumCircuit:
        outer = self._new
        # A block's bits stand for the instruction's by their position.
        self._new = outer | dict(zip(block.clbits, clbits, strict=True))
        new = QuantumCircuit(block.qubits, list(clbits), global_phase=block.global_phase)
        for register in block.cregs:
            if (own := self.of(register)) not in new.cregs:
                new.add_register(own)
        for captured in block.iter_captures():
            new.add_capture(self.of(captured))
        self.write(new, block, block.qubits)
        self._new = self._new | outer
        return new

    def _operation(self, old: Any, clbits: Sequence[Clbit]) -> Any:
        if isinstance(old, Store):
            return Store(self.of(old.lvalue), self.of(old.rvalue))
        if old.name == "delay":
            return type(old)(self.of(old.duration), None if old.unit == "expr" else old.unit)
        if not hasattr(old, "blocks"):
            return old
        new = old.replace_blocks([self._block(block, clbits) for block in old.blocks])
        for name in ("condition", "target", "duration"):
            if getattr(old, name, None) is not None:
                setattr(new, name, self.of(getattr(old, name)))
        return new

    def write(self, target: QuantumCircuit, circuit: QuantumCircuit, qubits: Sequence[Any]) -> None:
        """Append a circuit to another."""
        for variable in circuit.iter_declared_vars():
            target.add_uninitialized_var(self.of(variable))
        for stretch in circuit.iter_declared_stretches():
            target.add_stretch(self.of(stretch))
        qubit_of = dict(zip(circuit.qubits, qubits, strict=True))
        for item in circuit.data:
            clbits = self.of(item.clbits)
            target.append(
                self._operation(item.operation, clbits),
                [qubit_of[each] for each in item.qubits],
                clbits,
            )


def add_copy(joined: QuantumCircuit, circuit: QuantumCircuit, number: int) -> None:
    """Append copy 0 or 1 of a circuit, on the first or the second half of the wires."""
    qubits = joined.qubits[number * circuit.num_qubits :][: circuit.num_qubits]
    _Renaming(joined, circuit, number).write(joined, circuit, qubits)
