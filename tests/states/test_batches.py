from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sre_plugins as sre

from .. import chains
from .. import reference as ref


def vectors(n, count=11, **keywords):
    return np.array([ref.haar(n, seed, **keywords) for seed in range(count)])


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("count", [1, 11])
@pytest.mark.parametrize("n", [1, 2, 3, 5, 6, 7, 8, 9])
def test_vectors_against_the_definition(n, count, real):
    states = vectors(n, count, real=real)
    values = sre.stabilizer_renyi_entropy(states, batch=True)
    assert values.shape == (count,)
    assert values[[0, -1]] == pytest.approx([ref.entropy(states[k]) for k in (0, -1)], abs=1e-12)


@pytest.mark.parametrize(
    "states",
    [
        vectors(4),
        vectors(11, 2),
        vectors(3, real=True).astype(np.float32)[::-1, :, None],
        np.array([ref.basis_state(3), ref.w_state(3)], np.complex64).astype(complex),
        np.array([ref.mixed(3, seed) for seed in range(5)]),
        np.eye(8, dtype=int),
    ],
    ids=["vectors", "large", "columns", "widened", "matrices", "integers"],
)
@pytest.mark.parametrize("options", [{}, {"qubits": [2, 0], "base": 3}, {"precision": "single"}])
def test_a_batch_is_its_members_one_by_one(states, options):
    alphas, tolerance = [0.6, 1, 2, 3], 1e-4 if "precision" in options else 1e-6
    singly = [sre.stabilizer_renyi_entropy(state, alphas, **options) for state in states]
    for batch in (states, list(states), iter(states)):
        together = sre.stabilizer_renyi_entropy(batch, alphas, batch=True, **options)
        np.testing.assert_allclose(together, singly, atol=tolerance)


def test_a_list_of_any_states_and_a_parameter_sweep():
    qiskit = pytest.importorskip("qiskit")
    from sre_plugins import qiskit as sq

    circuit, angles = qiskit.QuantumCircuit(30), np.linspace(0, 1, 5)
    circuit.ry(qiskit.circuit.Parameter("a"), range(30))
    sweep = [circuit.assign_parameters([angle]) for angle in angles]
    expected = [30 * ref.entropy(np.array([np.cos(a / 2), np.sin(a / 2)])) for a in angles]
    assert sq.stabilizer_renyi_entropy(sweep, batch=True) == pytest.approx(expected)
    mixed = [ref.mixed(2), sre.MPS(chains.w_chain(40)), [0.6, 0.8]]
    assert sre.stabilizer_renyi_entropy(mixed, batch=True) == pytest.approx(
        [ref.entropy(ref.mixed(2)), ref.w_magic(40), ref.entropy(np.array([0.6, 0.8]))]
    )
    with pytest.raises(qiskit.QiskitError, match=r"Member 5.*unbound"):
        sq.stabilizer_renyi_entropy([*sweep, circuit], batch=True)
    assert sre.stabilizer_renyi_entropy([], [1, 2], batch=True).shape == (0, 2)
    assert sre.stabilizer_renyi_entropy(np.empty((0, 4)), batch=True).shape == (0,)


@pytest.mark.parametrize("n", [4, 9])
def test_same_bits_on_any_threads_or_executor_under_one_bar(n, capsys):
    states = np.random.default_rng(0).normal(size=(2**21 // 4**n + 43, 2**n))
    states.flags.writeable = False

    def run(**options):
        return sre.stabilizer_renyi_entropy(states, batch=True, validate=False, **options).tolist()

    with ThreadPoolExecutor(3) as pool:
        assert run(threads=1) == run(progress=True) == run(executor=pool)
    shown = capsys.readouterr().err
    assert (shown.count("\n"), "100%" in shown) == (1, True)


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        (ref.haar(2), [1, 1, 0, 0], "norm is 1.41"),
        (ref.haar(2), [0, 0, 0, 0], "all zeros"),
        (ref.haar(2), [np.nan, 0, 0, 0], "NaN"),
        (ref.mixed(2), np.eye(4), "trace is 4"),
        (ref.mixed(2), np.tril(np.ones((4, 4))) / 4, "not Hermitian"),
        (ref.mixed(2), np.diag([1.5, -0.5, 0, 0]), "negative eigenvalue"),
    ],
)
@pytest.mark.parametrize("qubits", [None, [1]])
def test_an_error_names_the_bad_member(good, bad, message, qubits):
    with pytest.raises(sre.SREError, match=f"Member 9 of the batch.*{message}"):
        sre.stabilizer_renyi_entropy(np.array([good] * 9 + [bad, good]), batch=True, qubits=qubits)


def test_huge_and_tiny_members_are_rescaled():
    states = vectors(3, 9) * np.logspace(-200, 200, 9)[:, None]
    values = sre.stabilizer_renyi_entropy(states, batch=True, validate=False)
    assert values == pytest.approx([ref.entropy(state) for state in vectors(3, 9)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"state": ref.haar(2)}, "no other"),
        ({"checkpoint": "file"}, "checkpoint"),
        ({"batch": 3}, "True or False"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(sre.SREError, match=message):
        sre.stabilizer_renyi_entropy(**({"state": vectors(2), "batch": True} | options))


def test_any_iterable_is_a_batch_and_may_reuse_one_array():
    pandas, states = pytest.importorskip("pandas"), vectors(2, 3)

    def reusing():
        state = np.empty(4, complex)
        for own in states:
            state[:] = own
            yield state

    for batch in (dict(enumerate(states)).values(), pandas.Series(list(states)), reusing()):
        values = sre.stabilizer_renyi_entropy(batch, batch=True)
        assert values == pytest.approx([ref.entropy(state) for state in states])


def test_one_state_or_a_dictionary_is_no_batch():
    info = pytest.importorskip("qiskit.quantum_info")
    for state in (info.DensityMatrix(ref.haar(2)), sre.MPS(chains.w_chain(4)), {0: ref.haar(2)}):
        with pytest.raises(sre.SREError, match=r"leave batch out|values\(\)"):
            sre.stabilizer_renyi_entropy(state, batch=True, validate=False)


def test_the_other_measures_take_batches_and_rescale():
    states = np.array([ref.tensor(ref.T_STATE, [1, 0]), ref.haar(2), ref.basis_state(2)])
    for batch in (3 * states, list(3 * states)):
        options = {"batch": True, "validate": False}
        assert sre.stabilizer_nullity(batch, **options).tolist() == [1, 2, 0]
        assert sre.magic_witness(batch, **options) == pytest.approx(list(map(ref.entropy, states)))
        np.testing.assert_allclose(
            sre.pauli_spectrum(batch, **options), list(map(ref.spectrum, states)), atol=1e-12
        )
    with pytest.raises(sre.SREError, match=r"Member 1.*another size"):
        sre.pauli_spectrum([ref.haar(1), ref.haar(2)], batch=True)


def test_a_long_list():
    values = sre.stabilizer_renyi_entropy([ref.T_STATE] * 1100, batch=True)
    assert values == pytest.approx([ref.T_MAGIC] * 1100)
