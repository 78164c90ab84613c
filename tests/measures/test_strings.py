"""Each string's label and sign against Qiskit's own value, and the lists against the spectrum."""

import collections
import functools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import (
    DensityMatrix,
    Pauli,
    SparsePauliOp,
    StabilizerState,
    Statevector,
    random_clifford,
)
from qiskit.transpiler import CouplingMap
from scipy import stats

import sre_plugins as sre
from sre_plugins import qiskit as sq

from .. import chains, fermions
from .. import reference as ref
from ..circuits import everyday
from ..noise import ansatz, pair_noise

pytestmark = pytest.mark.filterwarnings("ignore:The noise model does not cover")
N = 10
CHAIN, FRAME = {"method": "matrix_product_state"}, {"method": "clifford_frame"}


def then_cliffords(circuit):
    circuit, n = circuit.copy(), circuit.num_qubits
    circuit.compose(random_clifford(4, seed=1).to_circuit(), [1, 2, 4, 3], inplace=True)
    circuit.append(random_clifford(3, seed=2), [n - 1, 5, 6])
    circuit.append(PauliEvolutionGate(Pauli("XYZZX"), np.pi / 4), [2, 3, 5, 7, 8])
    return circuit


def doped(n, t_gates):
    circuit = QuantumCircuit(n)
    for k in range(t_gates):
        circuit.append(random_clifford(n, seed=k), range(n))
        circuit.t(k % n)
    circuit.append(random_clifford(n, seed=99), range(n))
    return circuit


def routed(circuit):
    line = CouplingMap.from_line(circuit.num_qubits + 2)
    return transpile(circuit, coupling_map=line, basis_gates=["u", "cx"], seed_transpiler=1)


def with_fused_clifford():
    circuit = everyday.hopping(range(N), 3)
    circuit.cx(2, 3), circuit.s(3), circuit.h(1), circuit.cz(3, 1), circuit.cx(6, 7)
    return circuit


def sparse(count):
    indices = np.random.default_rng(0).choice(2**14, count, replace=False)
    return sre.SparseState({f"{k:014b}": a for k, a in zip(indices, ref.haar(6), strict=False)})


STATES = {
    "vector": lambda: (ref.haar(N), {}),
    "real vector": lambda: (1j * ref.haar(N, real=True), {}),
    "one qubit": lambda: (ref.haar(1), {}),
    "vector with structure": lambda: (
        ref.permuted(
            np.kron(ref.haar(3), ref.random_clifford(np.kron(ref.haar(7), ref.basis_state(3)), 0)),
            np.random.default_rng(0).permutation(13),
        ),
        {},
    ),
    "matrix": lambda: (ref.mixed(5), {}),
    "stabilizer state": lambda: (StabilizerState(random_clifford(13, seed=3)), {}),
    "frame": lambda: (doped(N, 6), FRAME),
    "frame with a start": lambda: (initialised(), FRAME),
    "chain": lambda: (sre.MPS(chains.in_random_gauge(chains.random_chain(N, 3))), {}),
    "real chain": lambda: (sre.MPS(chains.random_chain(N, 4, real=True)), {}),
    "W chain": lambda: (sre.MPS(chains.w_chain(N)), {}),
    "circuit as a chain": lambda: (everyday.shuffled(then_cliffords(ansatz(N, 2))), CHAIN),
    "routed chain": lambda: (routed(everyday.shuffled(ansatz(N, 1))), CHAIN),
    "noisy chain": lambda: (then_cliffords(ansatz(9, 1)), CHAIN | {"noise_model": pair_noise(0.1)}),
    "Gaussian": lambda: (sre.GaussianState(fermions.random_state(N)), {}),
    "mixed Gaussian": lambda: (sre.GaussianState(fermions.random_state(9, 0, 0.9)), {}),
    "matchgates": lambda: (with_fused_clifford(), {"method": "gaussian"}),
    "no parity": lambda: (everyday.kicked(everyday.line(N), 3, 0.7), {"method": "gaussian"}),
    "sparse, narrow span": lambda: (sparse(6), {"validate": False}),
    "sparse": lambda: (sparse(40), {"validate": False}),
}
SUBSYSTEMS = {
    "whole": lambda n: None,
    "few": lambda n: [n - 1, 0, n // 2][:n],
    "stretch": lambda n: [*range(1, min(n, 9)), 0],
    "with a gap": lambda n: [k for k in range(min(n, 10))[::-1] if k != 4],
}


def initialised():
    circuit = QuantumCircuit(N)
    circuit.initialize(ref.haar(3), [4, 1, 7])
    return circuit.compose(doped(N, 2))


@functools.cache
def case(name, subsystem):
    """Return a state, its options, and the same as an object of Qiskit's."""
    state, options = STATES[name]()
    array = sre.to_numpy(state, noise_model=options.get("noise_model"))
    array = ref.unit(array) if array.ndim == 1 else array
    if qubits := SUBSYSTEMS[subsystem](ref.width(array)):
        if array.ndim == 1:
            axes = [ref.width(array) - 1 - k for k in qubits[::-1]]
            tall = np.moveaxis(array.reshape([2] * ref.width(array)), axes, range(len(axes)))
            tall = tall.reshape(2 ** len(axes), -1)
            array = tall @ tall.conj().T
        else:
            array = ref.partial_trace(array, qubits)
    theirs = (Statevector if array.ndim == 1 else DensityMatrix)(array)
    return state, options | {"qubits": qubits}, theirs


def assert_values_are_qiskits(strings, theirs):
    expected = [theirs.expectation_value(Pauli(label)).real for label in strings.labels]
    np.testing.assert_allclose(strings.values, expected, atol=1e-9)


@pytest.mark.parametrize("subsystem", SUBSYSTEMS)
@pytest.mark.parametrize("name", STATES)
def test_the_largest(name, subsystem):
    state, options, theirs = case(name, subsystem)
    strings = sre.largest_paulis(state, 50, **options)
    assert_values_are_qiskits(strings, theirs)
    assert len(set(strings.labels)) == len(strings) == min(50, 4**theirs.num_qubits - 1)
    assert strings.weights.all()
    if theirs.num_qubits <= N:
        sizes = np.sort(abs(sre.pauli_spectrum(theirs)), axis=None)[::-1]
        np.testing.assert_allclose(abs(strings.values), sizes[1:51], atol=1e-9)
    else:
        plain = sre.largest_paulis(theirs, 50, reduce=False)
        np.testing.assert_allclose(abs(strings.values), abs(plain.values), atol=1e-9)


@pytest.mark.parametrize("subsystem", SUBSYSTEMS)
@pytest.mark.parametrize("name", STATES)
def test_samples(name, subsystem):
    state, options, theirs = case(name, subsystem)
    strings = sre.sample_paulis(state, 600, seed=0, **options)
    assert_values_are_qiskits(sre.PauliStrings(strings.labels[:60], strings.values[:60]), theirs)
    logs = -np.log2(strings.values**2)
    entropy = sre.stabilizer_renyi_entropy(theirs, 1)
    assert abs(logs.mean() - entropy) < 5 * logs.std() / len(logs) ** 0.5 + 0.05


@pytest.mark.parametrize("name", STATES)
def test_each_qubits_letter_comes_as_often_as_it_should(name):
    state, options, theirs = case(name, "stretch")
    n, squares = theirs.num_qubits, sre.pauli_spectrum(theirs) ** 2
    labels = sre.sample_paulis(state, 1500, seed=1, **options).labels
    for qubit in range(n):
        shares = squares.reshape(-1, 2, 2**qubit, 2 ** (n - 1 - qubit), 2, 2**qubit)
        shares = shares.sum(axis=(0, 2, 3, 5)).ravel() / squares.sum()
        counts = collections.Counter(label[-1 - qubit] for label in labels)
        for letter, share in zip("IZXY", shares.clip(0, 1), strict=True):
            assert stats.binomtest(counts[letter], len(labels), share).pvalue > 1e-8


@pytest.mark.parametrize("state", [ref.haar(2), ref.mixed(2), ref.w_state(3)])
def test_each_string_comes_as_often_as_it_should(state):
    strings = sre.sample_paulis(state, 100_000, seed=0)
    counts, values = collections.Counter(strings.labels), dict(strings)
    total = np.sum(ref.spectrum(state) ** 2)
    for label, count in counts.items():
        assert stats.binomtest(count, len(strings), values[label] ** 2 / total).pvalue > 1e-7


@pytest.mark.parametrize("count", [1, 7, 30, 200])
def test_ties_come_by_label_in_any_form(count):
    ghz = QuantumCircuit(N)
    ghz.h(0), ghz.cx(0, range(1, N))
    for forms in (
        [(ghz, {}), (ghz, FRAME), (Statevector(ghz), {})],
        [(ref.w_state(N), {}), (sre.MPS(chains.w_chain(N)), {})],
    ):
        found = [sre.largest_paulis(state, count, **options) for state, options in forms]
        whole = sre.largest_paulis(forms[-1][0], 3000)
        assert all(each.labels == whole.labels[:count] for each in found)
        assert list(whole) == sorted(whole, key=lambda pair: (-round(abs(pair[1]), 9), pair[0]))


def shifted(psi, shift):
    return ref.permuted(psi, np.roll(range(ref.width(psi)), shift).tolist())


@pytest.mark.parametrize("is_even", [False, True])
@pytest.mark.parametrize("breaking", [0, 1e-12, 1e-9])
def test_a_symmetric_state_has_the_strings_that_all_rows_give(is_even, breaking):
    psi = sum(shifted(ref.haar(14), shift) for shift in range(0, 14, 2))
    psi = ref.unit(psi + is_even * psi[::-1] + breaking * ref.haar(14, 1))
    found, plain = (sre.largest_paulis(psi, 50, reduce=reduce) for reduce in (True, False))
    np.testing.assert_allclose(abs(found.values), abs(plain.values), atol=1e-11)
    values = [Statevector(psi).expectation_value(Pauli(label)).real for label in found.labels]
    np.testing.assert_allclose(found.values, values, atol=1e-12)
    assert len(set(found.labels)) == 50


def test_strings_of_value_zero_fill_the_list():
    assert list(sre.largest_paulis([0, 1])) == [("Z", -1), ("X", 0), ("Y", 0)]


def test_a_search_in_groups_finds_the_same(monkeypatch):
    states = [sre.MPS(tensors) for tensors in (chains.w_chain(12), chains.random_chain(14, 4))]
    at_once = [sre.largest_paulis(state, 60).labels for state in states]
    monkeypatch.setattr("sre_plugins.core.strings.prefixes._ENTRIES_OF_A_GROUP", 3000)
    assert [sre.largest_paulis(state, 60).labels for state in states] == at_once


@pytest.mark.slow
def test_a_search_that_would_not_end_is_refused():
    with pytest.raises(sre.SREError, match=r"would not end.*Ask for fewer with count="):
        sre.largest_paulis(sre.MPS(chains.random_chain(24, 64)))


def test_long_chains():
    w = sre.largest_paulis(sre.MPS(chains.w_chain(300)), 3)
    assert w.labels == ["Z" * 300, "I" * 299 + "Z", "I" * 298 + "ZI"]
    np.testing.assert_allclose(w.values, [-1, 1 - 2 / 300, 1 - 2 / 300])


def test_a_wide_noisy_chain_has_its_neighbourhoods_largest_strings():
    circuit, noise = ansatz(30, 1), {"noise_model": pair_noise(0.05)}
    strings = sre.largest_paulis(circuit, 10, **noise)
    windows = [sre.largest_paulis(circuit, 1, qubits=range(k, k + 6), **noise) for k in range(25)]
    assert abs(strings.values[0]) == pytest.approx(max(abs(each.values[0]) for each in windows))


def test_a_wide_clifford_circuit_with_t_gates_against_its_tableau():
    circuit, clifford = QuantumCircuit(60), random_clifford(60, seed=0)
    circuit.h(range(8)), circuit.t(range(8))
    circuit.append(clifford, range(60))
    one_qubit = [{"I": 1, "X": 0.5**0.5, "Y": 0.5**0.5}] * 8 + [{"I": 1, "Z": 1}] * 52
    for label, value in [*sre.sample_paulis(circuit, 30, seed=0), *sre.largest_paulis(circuit)]:
        before = Pauli(label).evolve(clifford).to_label()
        factors = (own[letter] for own, letter in zip(one_qubit, before[::-1], strict=False))
        assert value == pytest.approx(np.prod(list(factors)) * (-1 if "-" in before else 1))


def test_threads_and_executors_change_nothing():
    psi, chain = ref.haar(12), sre.MPS(chains.random_chain(20, 8))
    with ThreadPoolExecutor(2) as pool:
        places = {"threads": 1}, {"threads": 2}, {"executor": pool}
        assert len({tuple(sre.largest_paulis(psi, **own)) for own in places}) == 1
    for state in psi, chain:
        assert len({tuple(sre.sample_paulis(state, seed=1, threads=k)) for k in (1, 2)}) == 1


def test_along_a_circuit_and_in_a_batch():
    circuit = ansatz(4, 1)
    trace = sq.monitor(circuit, measure=lambda state: sre.largest_paulis(state, 3).values, **FRAME)
    first, last = sre.largest_paulis([ref.basis_state(4), circuit], 3, batch=True)
    np.testing.assert_allclose(trace.values[[0, -1]], [first.values, last.values])


def test_the_result_goes_into_other_libraries():
    psi = ref.haar(2)
    strings = pickle.loads(pickle.dumps(sre.largest_paulis(psi, 15)))
    matrix = (SparsePauliOp.from_list(strings).to_matrix() + np.eye(4)) / 4
    np.testing.assert_allclose(matrix, ref.density(psi), atol=1e-12)
    frame = pd.DataFrame(strings.to_dict())
    assert frame["weight"].value_counts().to_dict() == {1: 6, 2: 9}
    assert [bar.get_height() for bar in strings.plot().patches] == strings.values.tolist()
    for ax in sre.sample_paulis(psi, seed=0).plot():
        assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1)
    assert "Z0 Z1 Z2 Z3 … Z99 " in repr(sre.largest_paulis(sre.MPS(chains.w_chain(100))))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sre.largest_paulis([1, 0], 0), "count must be an integer of at least 1"),
        (lambda: sre.sample_paulis([1, 0], 2.5), "samples must be an integer"),
        (lambda: sre.sample_paulis([1, 0], 10**13), "Ask for fewer"),
        (lambda: sre.largest_paulis(ref.haar(14), max_qubits=12), "max_qubits=14"),
        (
            lambda: sre.largest_paulis(sre.GaussianState(fermions.random_state(40))),
            "use sample_paulis",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(sre.SREError, match=message):
        call()
