"""Every form of a state starts a circuit, and stays as cheap as it was."""

import numpy as np
import pytest
import tensorcircuit as tc
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import DensityMatrix, random_clifford
from qiskit.transpiler import CouplingMap

import sre_plugins as sre
from sre_plugins import qiskit as sq

from .. import chains, fermions
from .. import reference as ref
from ..infinite import random_cell
from ..noise import ansatz, t_cat


def routed(circuit, places):
    line = CouplingMap.from_line(max(places) + 2)
    return transpile(
        circuit, coupling_map=line, initial_layout=places, optimization_level=1, seed_transpiler=0
    )


def with_a_reset_and_a_loop():
    circuit = QuantumCircuit(4)
    circuit.ry(0.9, 2)
    circuit.reset(2)
    with circuit.for_loop(range(2)):
        circuit.ry(0.3, 1)
        circuit.cx(1, 2)
    return circuit


@pytest.mark.filterwarnings("ignore:Routing moves")
@pytest.mark.parametrize("places", [None, [3, 0, 4, 1]])
@pytest.mark.parametrize(
    "initial",
    [
        ref.mixed(4),
        sre.MPS(chains.random_chain(4, 3)),
        sre.GaussianState(fermions.random_state(4)),
        sre.SparseState({"0011": 0.6, "1110": 0.8j}),
        random_clifford(4, seed=0),
        routed(ansatz(4, 1), [4, 0, 2, 5]),
        with_a_reset_and_a_loop(),
        tc.Circuit(4, tensors=chains.random_chain(4, 2)),
    ],
)
def test_against_qiskits_evolution(initial, places):
    circuit, rho = ansatz(4, 1, seed=1), ref.density(sre.to_numpy(initial))
    start = DensityMatrix(rho / rho.trace())
    run = routed(circuit, places) if places else circuit
    for qargs in None, [3, 1]:
        trace = sq.monitor(run, initial_state=initial, qargs=qargs, validate=False)
        expected = [
            ref.entropy(ref.partial_trace(each.data, qargs or range(4)))
            for each in (start, start.evolve(circuit))
        ]
        np.testing.assert_allclose(trace.values[[0, -1]], expected, atol=1e-5)


def w_state(width):
    return sre.SparseState({f"{1 << k:0{width}b}": width**-0.5 for k in range(width)})


@pytest.mark.parametrize(
    ("initial", "magic"),
    [
        (sre.SparseState({"0" * 60: ref.T_STATE[0], "10" * 30: ref.T_STATE[1]}), ref.T_MAGIC),
        (w_state(60), ref.w_magic(60)),
        (routed(t_cat(60), list(range(60))[::-1]), ref.T_MAGIC),
    ],
)
def test_sixty_qubits(initial, magic):
    circuit = QuantumCircuit(60)
    circuit.h(range(60))
    circuit.cx(0, 1)
    assert list(sq.monitor(circuit, initial_state=initial)) == pytest.approx([magic] * 3)


@pytest.mark.parametrize(
    ("initial", "cause"),
    [
        (sre.QuditState([1, 0, 0], 3), "qudits"),
        (random_cell([2]), "infinite"),
        (ref.haar(2), "Match"),
    ],
)
def test_refusals(initial, cause):
    with pytest.raises(sre.SREError, match=cause):
        sq.monitor(QuantumCircuit(1), initial_state=initial)
