"""Circuits of free fermions."""

import numpy as np
import pytest
import tensorcircuit as tc
from hypothesis import given, settings
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.circuit.library import XXPlusYYGate
from qiskit.transpiler import CouplingMap

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from ... import fermions
from ... import reference as ref
from ...statistics import MOST_ERRORS
from .. import everyday
from ..strategies import circuits

FREE = {"method": "gaussian"}
N = 6
RING = [*everyday.line(N), (N - 1, 0)]


def prepared(start, width=N):
    circuit = QuantumCircuit(width, 1)
    if start == "plus":
        circuit.h(range(width))
    elif start == "neel":
        circuit.x(range(0, width, 2))
    return circuit


def ising(coupling, field, start, edges, width=N):
    circuit = prepared(start, width)
    for step in range(3):
        for edge in edges:
            getattr(circuit, f"r{coupling}{coupling}")(0.7 + step, *edge)
        getattr(circuit, f"r{field}")(0.4, range(width))
    return circuit


def assert_as_a_vector(circuit, **options):
    psi = sre.to_numpy(circuit)
    for measure in (
        lambda state, **own: sre.stabilizer_renyi_entropy(state, [1, 2], **own),
        lambda state, **own: sre.magic_witness(state, qubits=[2, 3, 4], **own),
        lambda state, **own: sre.pauli_spectrum(state, qubits=[5, 0, 2], **own),
        lambda state, **own: sre.nonlocal_magic(state, [0, 1], **own),
        lambda state, **own: sre.nonlocal_magic(state, [2, 3], **own),
    ):
        np.testing.assert_allclose(
            measure(circuit, **FREE), measure(psi), **{"atol": 1e-9} | options
        )


@pytest.mark.parametrize("start", ["zero", "plus", "neel"])
@pytest.mark.parametrize(("coupling", "field"), ["zx", "xz", "yz", "zy", "xy", "yx"])
def test_ising_chains_along_any_axes(coupling, field, start):
    circuit = ising(coupling, field, start, everyday.line(N))
    assert_as_a_vector(circuit)
    np.testing.assert_allclose(sq.monitor(circuit, **FREE), sq.monitor(circuit), atol=1e-9)
    terms = [(2 * coupling.upper(), edge, 0.8) for edge in everyday.line(N)]
    terms += [(field.upper(), [k], 0.3 + k) for k in range(N)]
    assert_as_a_vector(prepared(start).compose(everyday.evolved(terms, N, 0.9)))


@pytest.mark.parametrize("start", ["zero", "neel"])
def test_rings_of_definite_parity(start):
    assert_as_a_vector(ising("x", "z", start, RING))
    terms = [(pair, edge, 0.8) for edge in RING for pair in ("XX", "YY")]
    terms += [("XZZY", [1, 2, 3, 4], 0.5), ("Z", [2], 1)]
    assert_as_a_vector(prepared(start).compose(everyday.evolved(terms, N, 0.9)))
    with pytest.raises(sre.SREError, match=r"neighbours|matchgate"):
        sq.stabilizer_renyi_entropy(ising("z", "x", start, RING), **FREE)


def hopping(width=N):
    circuit = prepared("neel", width)
    for k, (a, b) in enumerate(everyday.line(width) * 3):
        kind = library.XXMinusYYGate if k % 4 == 0 else library.XXPlusYYGate
        circuit.append(kind(0.5 + k, 0.3 * k), [b, a] if k % 3 else [a, b])
        circuit.p(k, a)
    return circuit


def test_matchgates_in_any_spelling():
    assert_as_a_vector(hopping())
    assert_as_a_vector(everyday.kicked(everyday.line(N), 4))
    for circuit in (hopping(), ising("z", "x", "zero", everyday.line(N))):
        assert_as_a_vector(transpile(circuit, basis_gates=["rz", "sx", "cx"], optimization_level=1))


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize(
    "circuit",
    [
        hopping(),
        everyday.kicked(everyday.line(N), 3, 0.7),
        everyday.kicked(everyday.line(N), 3),
        ising("z", "x", "zero", everyday.line(N)),
        ising("z", "x", "plus", RING),
        ising("x", "z", "neel", RING),
        ising("y", "x", "zero", everyday.line(N)),
    ],
    ids=["hopping", "kicked", "kicked by CZ", "ZZ first", "ring in plus", "ring", "YY"],
)
def test_shuffled_routed_and_transpiled_circuits(circuit, level):
    routed = transpile(
        everyday.shuffled(circuit),
        coupling_map=CouplingMap.from_line(N + 2),
        initial_layout=[7, 0, 5, 2, 6, 3],
        basis_gates=["rz", "sx", "x", "cz"],
        optimization_level=level,
        seed_transpiler=0,
    )
    psi = sre.to_numpy(everyday.shuffled(circuit))
    for options in ({}, {"qubits": [4, 1, 2]}):
        value = sre.stabilizer_renyi_entropy(routed, **options, **FREE)
        assert value == pytest.approx(sre.stabilizer_renyi_entropy(psi, **options), abs=1e-7)


@pytest.mark.parametrize("level", [None, 1, 2])
@pytest.mark.parametrize("pairs", [[(0, 1)], [(4, 3)], [(0, 5)], [(1, 2), (2, 3), (3, 0)]], ids=str)
def test_final_cliffords_are_left_out(pairs, level):
    circuit = hopping()
    for pair in pairs:
        circuit.cx(*pair)
    if level is not None:
        circuit = transpile(circuit, basis_gates=["rz", "sx", "cx"], optimization_level=level)
    expected = ref.entropy(sre.to_numpy(hopping()))
    assert sre.stabilizer_renyi_entropy(circuit, **FREE) == pytest.approx(expected)
    with pytest.raises(sre.SREError, match="the method gaussian"):  # it crosses the cut
        sre.stabilizer_renyi_entropy(circuit, qubits=pairs[-1][:1], **FREE)


def test_ffsims_orbital_rotations():
    ffsim = pytest.importorskip("ffsim")
    circuit = prepared("neel")
    rotation = ffsim.random.random_unitary(N, seed=0)
    circuit.append(ffsim.qiskit.OrbitalRotationSpinlessJW(N, rotation), range(N))
    assert_as_a_vector(circuit)


def test_measurements_of_the_occupation_follow_the_seed():
    circuit = QuantumCircuit(N, 1)
    for qubit in (2, 0, 3):
        circuit.compose(hopping(), inplace=True)
        circuit.measure(qubit, 0)
        circuit.reset(qubit + 1)
        circuit.barrier()
    circuit.compose(hopping(), inplace=True)
    for seed in range(3):
        expected = sq.monitor(circuit, seed=seed)
        np.testing.assert_allclose(sq.monitor(circuit, seed=seed, **FREE), expected, atol=1e-9)


@settings(max_examples=60)
@given(circuits(dynamic=True))
def test_anything_else_is_right_or_refused(circuit):
    prefix = circuit.copy_empty_like()
    for instruction in circuit.data[:8]:
        prefix.append(instruction)
    try:
        trace = sq.monitor(prefix, seed=0, **FREE)
    except sre.SREError as error:
        assert "the method gaussian" in str(error)
    else:
        np.testing.assert_allclose(trace, sq.monitor(prefix, seed=0), atol=1e-9)


@pytest.mark.parametrize("interaction", [1e-9, 0.3, np.pi / 2])
def test_an_interaction_is_never_dropped(interaction):
    with pytest.raises(sre.SREError, match="no matchgate"):
        sq.stabilizer_renyi_entropy(everyday.xxz(N, 3, 0.4, interaction), **FREE)


def test_wide_circuits_fall_through_to_it_in_both_frameworks():
    ours, theirs = everyday.kicked(everyday.line(30), 12, 0.7), tc.Circuit(30)
    for _ in range(12):
        theirs.rx(range(30), theta=np.full(30, 0.6))
        for edge in everyday.line(30):
            theirs.rzz(*edge, theta=0.7)
    result = sre.estimate_stabilizer_renyi_entropy(ours, target_error=0.05, seed=0)
    assert sre.explain(ours, target_error=0.05).methods == ("gaussian",)
    trace = st.monitor(theirs, at="barrier", target_error=0.05, seed=1, **FREE)
    assert abs(trace[-1] - result.value) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [1, 2])
@pytest.mark.parametrize("start", [0, 9])
def test_a_stretch_of_indefinite_parity_is_estimated(alpha, start):
    circuit, kept = everyday.kicked(everyday.line(26), 3, 0.7), range(start, start + 13)
    options = {"qubits": kept, "target_error": 0.02, "seed": 0}
    ours = sre.estimate_stabilizer_renyi_entropy(circuit, alpha, **options, **FREE)
    chain = sre.estimate_stabilizer_renyi_entropy(
        circuit, alpha, **options, method="matrix_product_state", max_qubits=4
    )
    assert ours.samples
    assert abs(ours.value - chain.value) < MOST_ERRORS * np.hypot(ours.stderr, chain.stderr)


def test_scattered_qubits_of_indefinite_parity():
    circuit, kept = everyday.kicked(everyday.line(20), 8, 0.7), [3, 12, 7]
    circuit.u(1, 2, 3, 7)
    expected = sre.pauli_spectrum(circuit, qubits=kept, method="matrix_product_state")
    np.testing.assert_allclose(
        sre.pauli_spectrum(circuit, qubits=kept, **FREE), expected, atol=1e-9
    )
    assert sq.stabilizer_renyi_entropy(circuit, qargs=kept, **FREE) == pytest.approx(
        ref.entropy_of(expected, 2)
    )


@pytest.mark.parametrize("polarisation", [1, 0.8], ids=["pure", "mixed"])
@pytest.mark.parametrize("seed", range(4))  # of both parities
def test_a_monitor_starts_from_a_gaussian_state(seed, polarisation):
    state = sre.GaussianState(fermions.random_state(5, seed, polarisation))
    circuit = QuantumCircuit(5)
    for pair in [*everyday.line(5), (4, 0)][: 5 if polarisation == 1 else 4] * 2:
        circuit.append(XXPlusYYGate(0.7, 0.2), pair)
    for options in ({}, {"qargs": [3, 1]}):
        expected = sq.monitor(circuit, initial_state=sre.to_numpy(state), **options).values
        for method in ("gaussian", "automatic"):
            trace = sq.monitor(circuit, initial_state=state, method=method, **options)
            np.testing.assert_allclose(trace.values, expected, atol=1e-9)


@pytest.mark.parametrize("polarisation", [1, 0.8], ids=["pure", "mixed"])
def test_a_monitor_starts_from_a_wide_gaussian_state(polarisation):
    covariance = fermions.random_state(40, 0, polarisation)
    circuit = QuantumCircuit(40)
    circuit.rxx(0.6, 1, 2)  # exp(-0.3 g_3 g_4)
    turn = np.eye(80)
    turn[3:5, 3:5] = [[np.cos(0.6), -np.sin(0.6)], [np.sin(0.6), np.cos(0.6)]]
    states = [sre.GaussianState(g) for g in (covariance, turn @ covariance @ turn.T)]
    trace = sq.monitor(circuit, initial_state=states[0], qargs=[0, 1])
    expected = sre.stabilizer_renyi_entropy(states, qubits=[0, 1], batch=True)
    np.testing.assert_allclose(trace.values, expected)
