"""Wide noisy circuits, against dense matrices and closed forms."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, library
from qiskit.quantum_info import PTM, Kraus, Operator, SparsePauliOp, random_clifford
from qiskit_aer import noise

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins.calls.options import Options
from sre_plugins.states.factors import decide

from ... import chains
from ... import reference as ref
from ...noise import CHAIN, aer_matrix, ansatz, model_of, pair_error, pair_noise, quench, t_cat
from ...statistics import MOST_ERRORS, assert_calibrated

estimate = sre.estimate_stabilizer_renyi_entropy
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def log2_moment(tensors, power):
    """The sum of c[P]^power of a small Pauli chain, by that many plain copies."""
    environment, log = np.ones(1), 0.0
    for tensor in tensors:
        copies = (ref.tensor(*[tensor[:, pauli]] * power) for pauli in range(4))
        environment = environment @ sum(copies)
        log += np.log2(size := abs(environment).max())
        environment /= size
    return log


def sampled(circuit, count, **keywords):
    """Values and errors in bits from the sampler, even where an exact sum would be cheaper."""
    options = Options(seed=0, **keywords, **CHAIN)
    request = options.request
    [measurement] = decide(options.adapt(circuit), request).plans
    sampling = measurement.factor.own_sampling(request.alphas, request.goal)
    results = [sampling.run(request.goal, options.rng, request.settings) for _ in range(count)]
    return np.transpose([(each.values[0], each.errors[0]) for each in results]) / np.log(2)


def cat_moments(n, rate):
    """Each noisy CX hands one qubit on to the next, so the chain can be written down."""
    gate = PTM(pair_error(rate).to_quantumchannel()).data @ PTM(Operator(library.CXGate())).data
    site = np.einsum("rpzl,z->lpr", gate.real.reshape(4, 4, 4, 4), [1, 0, 0, 1])
    first = np.tensordot([1, 0.5**0.5, 0.5**0.5, 0], site, 1)[None]
    tensors = [first, *[site] * (n - 2), np.eye(4)[:, :, None]]
    return lambda power: log2_moment(tensors, power)


@pytest.mark.parametrize(("n", "rate"), [(100, 0.05), (300, 0.001), (300, 0.5)])
@pytest.mark.parametrize("options", [{}, {"cutoff": 1e-6}])
def test_a_noisy_cat_keeps_its_light_coherence(n, rate, options):
    moment, own = cat_moments(n, rate), {"noise_model": pair_noise(rate), **options}
    entropy = moment(2) - moment(4)
    assert sre.stabilizer_renyi_entropy(t_cat(n), **own) == pytest.approx(entropy, abs=1e-8)
    assert sre.magic_witness(t_cat(n), **own) == pytest.approx(entropy + 2 * (moment(2) - n))


def two_branches(n, chance, bloch):
    """With some chance all qubits are |0>, and otherwise each has the Bloch vector (x, 0, z)."""
    circuit = QuantumCircuit(n)
    circuit.ry(2 * np.arccos(chance**0.5), 0)
    circuit.cx(range(n - 1), range(1, n))
    x, z = bloch
    weights, vectors = np.linalg.eigh(np.array([[1 + z, x], [x, 1 - z]]) / 2)
    from_one = [
        np.outer(abs(w) ** 0.5 * v, [0, 1]) for w, v in zip(weights, vectors.T, strict=True)
    ]
    for qubit in range(n):
        circuit.append(Kraus([np.diag([1, 0]), *from_one]), [qubit])
    site = np.einsum("ab,ap->apb", np.eye(2), [[1, 0, 0, 1], [1, x, 0, z]])
    first = np.tensordot([chance, 1 - chance], site, 1)[None]
    tensors = [first, *[site] * (n - 2), site.sum(axis=2, keepdims=True)]
    return circuit, lambda power: log2_moment(tensors, power)


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [2, 3])
@pytest.mark.parametrize("chance", [1e-2, 1e-5])
def test_the_error_bar_holds_where_a_light_branch_decides(chance, alpha):
    circuit, moment = two_branches(200, chance, (0.5**0.5, 0.5**0.5))
    truth = (moment(2) - moment(2 * alpha)) / (alpha - 1)
    assert truth < 0.99 * 200 * ref.entropy(ref.T_STATE, alpha)  # that of the heavy branch
    [value], [error] = sampled(circuit, 1, alpha=alpha, target_error=0.1)
    assert abs(value - truth) < MOST_ERRORS * error < 0.45
    if alpha == 2:
        assert sre.stabilizer_renyi_entropy(circuit) == pytest.approx(truth, abs=1e-6)


def test_a_branch_that_is_too_mixed_for_rounding_is_kept():
    circuit, moment = two_branches(150, 0.5, (0, 0.3))
    assert sre.stabilizer_renyi_entropy(circuit) == pytest.approx(moment(2) - moment(4))
    pair = (np.diag([1, 0, 0, 0]) + ref.tensor(*[np.diag([0.65, 0.35])] * 2)) / 2
    assert sre.stabilizer_renyi_entropy(circuit, qubits=[0, 149]) == pytest.approx(
        ref.entropy(pair)
    )


def with_every_kind_of_operation():
    circuit = ansatz(6, 1)
    circuit.append(noise.pauli_error([("XIZYYX", 0.2), ("IIIIII", 0.8)]), [5, 0, 1, 3, 2, 4])
    circuit.mcx([0, 4, 2, 5], 1)
    circuit.append(noise.depolarizing_error(0.1, 3), [4, 0, 2])
    circuit.append(library.PauliEvolutionGate(SparsePauliOp("XZYXZY"), 0.3), range(6))
    circuit.append(random_clifford(4, seed=0), [1, 5, 0, 2])
    circuit.append(noise.PauliLindbladError(["XXIII", "ZYZYX"], [0.1, 0.05]), range(5))
    circuit.initialize(ref.haar(2), [3, 1])
    circuit.rzz(0.4, 5, 1)
    circuit.cx(3, 0)
    return circuit


@pytest.mark.parametrize("qubits", [None, [4, 1], [0, 2, 3, 5]])
def test_every_kind_of_operation(qubits):
    circuit = with_every_kind_of_operation()
    for function in sre.pauli_spectrum, sre.stabilizer_renyi_entropy, sre.magic_witness:
        dense = function(circuit, qubits=qubits)
        np.testing.assert_allclose(function(circuit, qubits=qubits, **CHAIN), dense, atol=1e-9)


@pytest.mark.parametrize(
    "initial",
    [ref.haar(5), ref.mixed(5), sre.MPS(chains.random_chain(5, 3))],
    ids=["vector", "matrix", "chain"],
)
def test_a_monitor_from_an_initial_state(initial):
    options = {"initial_state": initial, "noise_model": pair_noise(0.05), "witness": True}
    dense = sq.monitor(ansatz(5, 2), **options)
    np.testing.assert_allclose(sq.monitor(ansatz(5, 2), **options, **CHAIN), dense, atol=1e-9)


def test_a_seed_gives_the_trajectory_of_the_dense_matrix():
    circuit = QuantumCircuit(4, 1).compose(ansatz(4, 1))
    circuit.measure(1, 0)
    circuit.reset(2)
    circuit.compose(ansatz(4, 1, seed=1), inplace=True)
    for seed in range(3):
        options = {"seed": seed, "noise_model": pair_noise(0.1)}
        np.testing.assert_allclose(
            sq.monitor(circuit, **options, **CHAIN), sq.monitor(circuit, **options), atol=1e-9
        )


def test_a_channel_that_loses_trace_is_refused():
    circuit = ansatz(4, 1)
    circuit.append(Instruction("kraus", 1, 0, [np.diag([1, 0.5])]), [1])
    with pytest.raises(sre.SREError, match="not 1"):
        sre.stabilizer_renyi_entropy(circuit, **CHAIN)
    dense = sre.stabilizer_renyi_entropy(circuit, validate=False)
    assert sre.stabilizer_renyi_entropy(circuit, validate=False, **CHAIN) == pytest.approx(dense)


def test_the_automatic_choice_for_a_wide_circuit_its_parts_and_its_monitor():
    circuit, model = ansatz(30, 2), pair_noise(0.01)
    assert sre.explain(circuit, noise_model=model).methods == ("matrix_product_state",)
    near = QuantumCircuit(8)
    for item in circuit.data:  # the light cone of the first three qubits
        if max(wires := [circuit.find_bit(qubit).index for qubit in item.qubits]) < 8:
            near.append(item.operation, wires)
    truth = sre.magic_witness(aer_matrix(near, model, [0, 1, 2]))
    assert sre.magic_witness(
        circuit, qubits=[0, 1, 2], noise_model=model, **CHAIN
    ) == pytest.approx(truth)
    whole = sre.stabilizer_renyi_entropy(circuit, noise_model=model)
    assert sq.monitor(circuit, noise_model=model)[-1] == pytest.approx(whole)
    with pytest.raises(sre.SREError, match="estimate_stabilizer_renyi_entropy"):
        sre.stabilizer_renyi_entropy(circuit, 3, noise_model=model)


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [1, 1.05, 1.5, 2, 3])
def test_estimates_scatter_as_their_errors_say(alpha):
    circuit, model = ansatz(9, 2), pair_noise(0.03)
    truth = sre.stabilizer_renyi_entropy(aer_matrix(circuit, model), alpha)
    values, errors = sampled(circuit, 20, alpha=alpha, noise_model=model, samples=1200)
    assert_calibrated((values - truth) / errors, least_scatter=0.3)


@pytest.mark.parametrize("circuit", [ansatz(8, 4), quench(8, 10)], ids=["ansatz", "quench"])
@pytest.mark.parametrize("truncation", [{"cutoff": 1e-4}, {"max_bond": 8}, {"max_bond": 24}])
@pytest.mark.parametrize("qubits", [None, [3, 4, 5]])
def test_the_error_allows_for_truncation(circuit, truncation, qubits):
    own = {"noise_model": pair_noise(0.01), "qubits": qubits}
    for function, exact in (estimate, sre.stabilizer_renyi_entropy), (sre.magic_witness,) * 2:
        with pytest.warns(UserWarning, match="truncated"):
            found = function(circuit, target_error=1e-4, seed=0, **own, **truncation, **CHAIN)
        assert abs(found.value - exact(circuit, **own)) < found.stderr


def test_the_error_allows_for_truncation_on_a_long_chain():
    circuit, own = ansatz(120, 2), {"noise_model": pair_noise(0.01)}
    exact = sre.stabilizer_renyi_entropy(circuit, **own)
    for bond in 8, 16:
        with pytest.warns(UserWarning, match="truncated"):
            found = estimate(circuit, max_bond=bond, seed=0, **own)
        assert found.stderr / 30 < abs(found.value - exact) < 1.5 * found.stderr


def test_an_estimate_needs_no_cutoff_for_tiny_weights():
    model = model_of(noise.depolarizing_error(0.01, 2), "cx")
    found = estimate(ansatz(14, 3), noise_model=model, target_error=0.05, seed=0)
    assert found.stderr < 0.05 and 7 < found.value < 12
