"""Qudits against the definitions, operator by operator."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import cirq
import numpy as np
import pytest
import qutip
import tensorcircuit as tc
from qiskit.quantum_info import DensityMatrix, Statevector, partial_trace

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from ... import reference as ref

STRANGE = np.array([0, 1, -1]) / np.sqrt(2)
ORDERS = [0, 0.5, 1, 1.1, 2, 3, 4]


def random_state(size, seed=0):
    return ref.unit(np.random.default_rng(seed).normal(size=(size, 2)) @ [1, 1j])


def mixed_state(size):
    return 0.8 * ref.density(random_state(size)) + 0.2 * ref.density(random_state(size, 1))


def weyl_operators(d, n):
    shift, clock = np.roll(np.eye(d), 1, axis=0), np.diag(np.exp(2j * np.pi * np.arange(d) / d))
    power = np.linalg.matrix_power
    singles = [power(shift, x) @ power(clock, z) for x in range(d) for z in range(d)]
    return (ref.tensor(*factors) for factors in itertools.product(singles, repeat=n))


def entropies(state, d, n):
    values = [abs(np.sum(ref.density(state) * w.T)) for w in weyl_operators(d, n)]
    return [ref.entropy_of(values, alpha) for alpha in ORDERS]


def mana(state, d, n):
    parity = ref.tensor(*[np.eye(d)[-np.arange(d)]] * n)
    points = (w @ parity @ w.conj().T for w in weyl_operators(d, n))
    return np.log2(sum(abs(np.sum(ref.density(state) * point.T)) for point in points) / d**n)


@pytest.mark.parametrize("make", [random_state, mixed_state])
@pytest.mark.parametrize(
    ("d", "n"), [(3, 1), (3, 2), (3, 3), (3, 4), (4, 2), (5, 2), (6, 1), (9, 2), (11, 1)]
)
def test_against_the_definition(d, n, make):
    array = make(d**n)
    state = sre.QuditState(array, d)
    assert sre.stabilizer_renyi_entropy(state, ORDERS) == pytest.approx(entropies(array, d, n))
    if d % 2:
        assert sre.mana(state) == pytest.approx(mana(array, d, n))


def with_cliffords(psi, d, n):
    rng, tensor, levels = np.random.default_rng(0), psi.reshape((d,) * n), np.arange(d)
    for _ in range(6 * n):
        tensor = np.fft.fft(tensor.transpose(rng.permutation(n)), axis=0, norm="ortho")
        tensor = tensor * np.exp(2j * np.pi / d * np.outer(levels, levels))
        tensor = tensor * np.exp(2j * np.pi / d * levels * (levels - 1) / 2)
    return tensor.ravel()


def test_strange_states_under_clifford_gates():
    psi = with_cliffords(ref.tensor(*[STRANGE] * 5, *[np.eye(3)[0]] * 2), 3, 7)
    state = sre.QuditState(psi, 3)
    with ThreadPoolExecutor(2) as pool:
        places = [{"threads": 1}, {"threads": 2, "progress": True}, {"executor": pool}]
        assert list({sre.stabilizer_renyi_entropy(state, **own) for own in places}) == [
            pytest.approx(5)
        ]
        assert list({sre.mana(state, **own) for own in places}) == [
            pytest.approx(5 * np.log2(5 / 3))
        ]
    stabilizer = sre.QuditState(with_cliffords(np.eye(1, 125)[0], 5, 3), 5)
    assert sre.stabilizer_renyi_entropy(stabilizer, ORDERS) == pytest.approx([0] * 7, abs=1e-12)


def test_subsystems_batches_and_mutual_magic():
    whole = Statevector(random_state(81), dims=(3,) * 4)

    def part(*kept):
        rest = [k for k in range(4) if k not in kept]
        return entropies(partial_trace(whole, rest).data, 3, len(kept))[ORDERS.index(2)]

    for state in (whole, DensityMatrix(whole)):
        assert sq.stabilizer_renyi_entropy(state, qargs=[3, 0]) == pytest.approx(part(0, 3))
        assert sre.mutual_magic(state, [1], [3]) == pytest.approx(part(1, 3) - part(1) - part(3))
    batch = [sre.QuditState(STRANGE, 3), sre.QuditState(np.eye(5)[0], 5)]
    assert sre.stabilizer_renyi_entropy(batch, batch=True) == pytest.approx([1, 0])
    assert sre.mana(batch, batch=True, base=np.e) == pytest.approx([np.log(5 / 3), 0])


def strange_then_zero():
    """Qudit 0 is strange and qudit 1 is |0>, in each library's own way."""
    turn = np.linalg.qr(np.column_stack([STRANGE, np.eye(3)[:, :2]]))[0]
    ours, qudits = tc.QuditCircuit(2, dim=3), cirq.LineQid.range(2, dimension=3)
    ours.any(0, unitary=turn)
    theirs = cirq.Circuit(
        cirq.MatrixGate(turn, qid_shape=(3,))(qudits[0]),
        cirq.IdentityGate(qid_shape=(3,))(qudits[1]),
    )
    ket = qutip.tensor(qutip.Qobj(STRANGE), qutip.basis(3, 0))
    return [
        ours,
        ours.quvector(),
        cirq.Simulator().simulate(theirs),
        cirq.DensityMatrixSimulator().simulate(theirs),
        ket,
        ket.proj(),
        Statevector(STRANGE).expand(Statevector(np.eye(3)[0])),
    ]


@pytest.mark.parametrize("state", strange_then_zero(), ids=lambda state: type(state).__name__)
def test_each_library_keeps_its_own_numbering(state):
    values = [sre.stabilizer_renyi_entropy(state, qubits=[k]) for k in (0, 1)]
    assert values == pytest.approx([1, 0], abs=1e-5)
    assert sre.mana(state, qubits=[0]) == pytest.approx(np.log2(5 / 3), abs=1e-5)
    expected = ref.density(ref.tensor(STRANGE, np.eye(3)[0]))
    np.testing.assert_allclose(ref.density(sre.to_numpy(state)), expected, atol=1e-6)


def qutrit_circuit(angle, after_layer=lambda circuit: None):
    circuit = tc.QuditCircuit(2, dim=3)
    for step in (
        lambda: circuit.h(0),
        lambda: circuit.rz(0, theta=angle, j=1),
        lambda: circuit.csum(0, 1),
    ):
        step()
        after_layer(circuit)
    return circuit


def test_the_callback_and_the_monitor_draw_no_haar_line():
    callback = st.SRECallback()
    circuit = qutrit_circuit(0.7, callback)
    trace, value = st.monitor(circuit), sre.stabilizer_renyi_entropy(circuit)
    assert value > 0.1
    assert trace.values == pytest.approx([0, 0, value, value], abs=1e-5)
    assert callback.trace.values == pytest.approx(trace.values[1:], abs=1e-5)
    assert len(trace.plot().lines) == len(callback.trace.plot().lines) == 1


def test_under_jit_there_is_a_value_and_no_gradient():
    def magic(angle):
        return st.stabilizer_renyi_entropy(qutrit_circuit(angle))

    expected = magic(0.7)
    with tc.runtime_backend("jax") as backend:
        assert backend.jit(magic)(0.7) == pytest.approx(expected, abs=1e-5)
        with pytest.raises(sre.SREError, match="no gradient for qudits"):
            backend.grad(magic)(0.7)


QUTRITS = sre.QuditState(ref.tensor(STRANGE, STRANGE), 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sre.stabilizer_renyi_entropy(QUTRITS, checkpoint="unused"), "checkpoint is not"),
        (lambda: sre.magic_witness(QUTRITS), "witness is not offered"),
        (lambda: sre.pauli_spectrum(QUTRITS), "spectrum is not offered"),
        (lambda: sre.stabilizer_nullity(QUTRITS), "nullity is not offered"),
        (lambda: sre.nonlocal_magic(QUTRITS, [0]), "magic is not offered"),
        (lambda: sre.mana(QUTRITS, max_qubits=3), "3.2 qubits.*max_qubits"),
        (lambda: sre.mana(QUTRITS, qubits=[2]), "out of range"),
        (lambda: sre.mana(ref.T_STATE), "odd dimensions"),
        (lambda: sre.mana(sre.QuditState(np.eye(4)[0], 4)), "odd dimensions"),
        (lambda: sre.mana(sre.QuditState([1, 1, 0], 3)), "norm is"),
        (lambda: sre.mana(Statevector(np.eye(6)[0], dims=(2, 3))), "mixed dimensions"),
        (lambda: sre.stabilizer_renyi_entropy(STRANGE), r"QuditState\(array, dim\)"),
        (lambda: sre.QuditState(np.ones(8), 3), r"length 3\^N"),
        (lambda: sre.QuditState(STRANGE, 3.0), "dim must be"),
    ],
)
def test_what_is_refused_is_named(call, message):
    with pytest.raises(sre.SREError, match=message):
        call()


def test_big_endian_qudits():
    first, second = random_state(3), random_state(3, 1)
    big, little = np.kron(first, second), np.kron(second, first)
    for given in (big, big.reshape(3, 3), big[:, None]):
        np.testing.assert_allclose(sre.from_big_endian(given, dim=3), little)
    rho = sre.from_big_endian(np.outer(big, big.conj()), 3)
    np.testing.assert_allclose(rho, np.outer(little, little.conj()))


@pytest.mark.parametrize("d", [2, 3])
def test_tensorcircuits_functions_take_a_qudit_state(d):
    state = sre.QuditState(random_state(d**2), d)
    expected = pytest.approx(sre.stabilizer_renyi_entropy(state, qubits=[0]), abs=1e-5)
    assert st.stabilizer_renyi_entropy(state, qubits=[0]) == expected
    assert st.SRECallback(qubits=[0])(state) == expected
    assert st.stabilizer_renyi_entropy([state], qubits=[0], batch=True)[0] == expected


def test_the_advice_under_grad_can_be_followed():
    callback = st.SRECallback()

    def loss(angle, recorded_angle):
        callback(qutrit_circuit(recorded_angle(angle)))
        return K.real(qutrit_circuit(angle).state()[0])

    with tc.runtime_backend("jax") as K:
        with pytest.raises(sre.SREError, match=r"K.stop_gradient\(parameters\)"):
            K.grad(lambda angle: loss(angle, lambda same: same))(0.7)
        K.grad(lambda angle: loss(angle, K.stop_gradient))(0.7)
        expected = sre.stabilizer_renyi_entropy(qutrit_circuit(0.7))
    assert callback.trace.values == pytest.approx([expected], abs=1e-5)


def test_the_estimator_gives_the_exact_value():
    found = sre.estimate_stabilizer_renyi_entropy(sre.QuditState(STRANGE, 3))
    assert (found.value, found.stderr) == (pytest.approx(1), 0)
