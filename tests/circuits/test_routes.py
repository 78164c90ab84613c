"""The table of routes, case by case."""

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

from sre_plugins.adapters.programs import read_program
from sre_plugins.calls.options import Options
from sre_plugins.circuits.routes import Route, Wanted, methods_for, route
from sre_plugins.circuits.subcircuit import Subcircuit

from ..noise import ansatz, pair_noise

ONE, EACH, CONTEST = Route.ONE_TAPE, Route.TAPE_PER_PART, Route.CONTEST
VECTOR, NOISY = ["vector"], {"noise_model": pair_noise(0.01)}
ALL = ["vector", "frame", "gaussian", "chain", "written chain"]


def ghz(width, *, is_reset=False):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(0, range(1, width))
    if is_reset:
        circuit.reset(0)
    return circuit


def routed(circuit):
    line = CouplingMap.from_line(circuit.num_qubits + 1)
    places = [0, *range(2, circuit.num_qubits + 1)]
    return transpile(circuit, coupling_map=line, initial_layout=places, seed_transpiler=0)


@pytest.mark.parametrize(
    ("circuit", "options", "final_state", "every_state", "many_entropies", "methods"),
    [
        (ansatz(8, 1), {}, ONE, ONE, EACH, VECTOR),
        (ansatz(12, 1), {}, CONTEST, ONE, EACH, VECTOR),
        (ansatz(13, 1), {}, CONTEST, CONTEST, CONTEST, ALL),
        (ansatz(13, 1), {"reduce": False}, CONTEST, CONTEST, CONTEST, VECTOR),
        (ansatz(9, 1).tensor(ansatz(9, 1)), {}, CONTEST, CONTEST, EACH, ALL),
        (ghz(4), {}, CONTEST, ONE, EACH, VECTOR),
        (ghz(4, is_reset=True), {}, CONTEST, CONTEST, CONTEST, VECTOR),
        (routed(ansatz(4, 1)), {}, CONTEST, CONTEST, EACH, VECTOR),
        (ansatz(4, 1), {"target_error": 0.1}, ONE, ONE, CONTEST, VECTOR),
        (ansatz(4, 1), {"max_qubits": 3}, CONTEST, ONE, CONTEST, VECTOR),
        (ansatz(4, 1), {"method": "statevector"}, CONTEST, ONE, EACH, VECTOR),
        (ansatz(4, 1), {"method": "clifford_frame"}, CONTEST, CONTEST, CONTEST, ["frame"]),
        (ansatz(8, 1), NOISY, CONTEST, ONE, EACH, VECTOR),
        (ansatz(9, 1), NOISY, CONTEST, CONTEST, CONTEST, ["vector", "chain"]),
    ],
)
def test_the_route(circuit, options, final_state, every_state, many_entropies, methods):
    checked = Options(**options)
    program, request = read_program(circuit, checked.noise), checked.request
    found = [route(program, request, wanted) for wanted in Wanted]
    assert found == [final_state, every_state, many_entropies]
    whole = Subcircuit(program.wires, program.leaves, program.ends, program.precision, request)
    assert [method.variant for method in methods_for(whole)] == methods
