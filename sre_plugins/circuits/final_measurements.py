"""Which of a circuit's measurements only read its state out, and are left out.

A measurement is final if nothing acts on its qubits afterwards, and nothing reads its result.
Delays after it go with it. The Litinski transformation moves the last measurements in front of the
Clifford gates, as products of Paulis. One of those is final if the gates turn it back into a Z.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from ..core.paulis import Pauli, set_bits
from ..errors import warn
from ..gates.matrices import clifford_images
from ..gates.operations import (
    Assignment,
    Barrier,
    Classical,
    Delay,
    Measurement,
    Operation,
    ProductMeasurement,
    Unitary,
    leaves,
)
from .program import Program
from .trajectory import refuse_random

_MEASUREMENTS = Measurement, ProductMeasurement


def _ends_as_one_z(measurement: ProductMeasurement, later: Sequence[Operation]) -> bool:
    pauli = measurement.pauli.spread(measurement.qubits)
    for gate in leaves(later):
        own = pauli.gather(gate.qubits)
        if not own.support or type(gate) is Barrier:
            continue
        if not (isinstance(gate, Unitary) and gate.is_clifford):
            return False
        images, image = clifford_images(gate.matrix.array, gate.matrix.rounding) or [], Pauli()
        for k in set_bits(own.x | own.z << len(gate.qubits)):
            image = image.times(images[k])
        before, after = own.spread(gate.qubits), image.spread(gate.qubits)
        pauli = Pauli(pauli.x ^ before.x ^ after.x, pauli.z ^ before.z ^ after.z)
    return not pauli.x and pauli.z.bit_count() == 1


def final_operations(
    operations: Sequence[Operation], *, barriers_count: bool = False
) -> set[Operation]:
    """Return the final measurements, with the delays and the assignments that go with them.

    With `barriers_count`, a measurement is not final if a barrier follows it.
    """
    final: set[Operation] = set()
    if not any(
        issubclass(kind, Classical | ProductMeasurement) for kind in set(map(type, operations))
    ):
        return final
    later: list[Operation] = []  # those that stay, the last first
    qubits: set[int] = set()  # those that something later acts on
    behind_a_barrier: set[int] = set()
    bits: set[Hashable] = set()  # those whose present value something later reads
    delays: dict[int, list[Operation]] = {}
    for operation in reversed(operations):
        own = operation.qubits
        if isinstance(operation, Measurement | ProductMeasurement | Assignment):
            is_free = bits.isdisjoint(operation.writes) and behind_a_barrier.isdisjoint(own)
            if is_free and (
                qubits.isdisjoint(own)
                or (
                    isinstance(operation, ProductMeasurement)
                    and _ends_as_one_z(operation, later[::-1])
                )
            ):
                final.update([operation], *(delays.pop(q, ()) for q in own if q not in qubits))
                continue
            bits.difference_update(operation.writes)
        if isinstance(operation, Classical):
            bits.update(operation.reads)
        if type(operation) is Delay:
            delays.setdefault(own[0], []).append(operation)
        elif type(operation) is not Barrier:
            qubits.update(own)
        elif barriers_count:
            behind_a_barrier.update(own)
        later.append(operation)
    return final


def without(program: Program, final: set[Operation]) -> Program:
    kinds = set(map(type, program.operations))
    if not final and ProductMeasurement not in kinds:
        return program
    kept: list[Operation] = []
    for operation in program.operations:
        if operation not in final:
            kept += operation.parts if isinstance(operation, ProductMeasurement) else [operation]
    return replace(program, operations=kept)


def with_one_final_state(program: Program) -> Program:
    """Leave out the final measurements, and refuse a program that depends on any other."""
    program = without(program, final_operations(program.operations))
    refuse_random(program.operations)
    return program


def _is_measure_all(program: Program, dropped: list[Operation]) -> bool:
    """Tell whether some measurements are of all qubits, and have a barrier right before them."""
    before = program.operations[: program.operations.index(dropped[0])]
    last = next((op for op in reversed(before) if type(op) is not Delay), None)
    return type(last) is Barrier and {q for op in dropped for q in op.qubits} >= set(program.ends)


def _warn_if_unclear(program: Program, final: set[Operation]) -> None:
    """Warn if the final measurements may be one more round of those that only watch the state."""
    measurements = [op for op in program.operations if isinstance(op, _MEASUREMENTS)]
    read = {bit for op in program.operations if isinstance(op, Classical) for bit in op.reads}
    dropped: list[Operation] = [op for op in measurements if op in final]
    is_watched = any(op not in final and read.isdisjoint(op.writes) for op in measurements)
    if dropped and is_watched and not _is_measure_all(program, dropped):
        warn(
            f"This circuit measures in mid-circuit, and {len(dropped)} of its measurements are "
            "left out as a final readout. To carry them out too, pass final_measurements=True, or "
            "put a barrier after them. To leave them out in silence, pass final_measurements=False."
        )


def for_a_trajectory(program: Program, final_measurements: bool | None) -> Program:
    """Leave out the final measurements, unless they are asked for or a barrier follows them."""
    if final_measurements:
        return without(program, set())
    final = final_operations(program.operations, barriers_count=True)
    if final_measurements is None:
        _warn_if_unclear(program, final)
    return without(program, final)
