"""The search against the list of all stabilizer states, closed forms, and Qiskit's own overlap."""

import os
import signal
import time

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import (
    DensityMatrix,
    StabilizerState,
    Statevector,
    random_clifford,
    state_fidelity,
)

import sre_plugins as sre
from sre_plugins.core.robustness.stabilizer_states import stabilizer_states

from .. import reference as ref
from ..conftest import start_python

T_FIDELITY = np.cos(np.pi / 8) ** 2


def by_listing(state):
    n = ref.width(state)
    return stabilizer_states(n).overlaps(sre.pauli_spectrum(state).ravel()).max() / 2**n


def checked_fidelity(state, **options):
    """Return the value, once Qiskit agrees that the returned state has it."""
    fidelity, labels = sre.stabilizer_fidelity(state, return_stabilizers=True, **options)
    closest = Statevector(StabilizerState.from_stabilizer_list(labels).clifford.to_circuit())
    theirs = (Statevector if state.ndim == 1 else DensityMatrix)(state)
    assert state_fidelity(closest, theirs) == pytest.approx(fidelity, abs=1e-11)
    return fidelity


def families(n, seed):
    rng, psi = np.random.default_rng(seed), ref.haar(n, seed)
    yield from (psi, ref.haar(n, seed, real=True), ref.mixed(n, seed))
    yield ref.unit(np.exp(2j * np.pi * rng.integers(8, size=2**n) / 8))
    yield ref.unit(rng.integers(2, size=2**n) + ref.basis_state(n))
    yield 0.7 * ref.density(psi) + 0.3 * ref.density(ref.haar(n, seed + 100))
    yield 0.9 * ref.density(ref.w_state(n)) + 0.1 * np.eye(2**n) / 2**n
    yield np.eye(2**n) / 2**n
    if n > 1:
        yield ref.random_clifford(np.kron(ref.haar(n - 1, seed), ref.haar(1, seed)), seed)
        yield np.kron(ref.mixed(n - 1, seed), ref.density(ref.basis_state(1)))
        yield np.kron(ref.mixed(1, seed), ref.mixed(n - 1, seed))
        yield ref.unit(ref.random_clifford(ref.basis_state(n), seed) + 1e-4 * psi)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("n", range(1, 6))
def test_against_all_stabilizer_states(n, seed):
    for state in families(n, seed):
        assert checked_fidelity(state) == pytest.approx(by_listing(state), abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_a_clifford_hides_no_product(seed):
    parts = ref.haar(3, seed), ref.haar(4, seed)
    psi = ref.random_clifford(np.kron(*parts), seed)
    assert checked_fidelity(psi) == pytest.approx(np.prod(list(map(by_listing, parts))), abs=1e-12)


def test_w_and_t_states():
    assert checked_fidelity(ref.w_state(8)) == pytest.approx(9 / 32)  # 3 of its strings, and 1 more
    psi = ref.random_clifford(ref.tensor(*[ref.T_STATE] * 6), 0)
    assert checked_fidelity(psi) == pytest.approx(T_FIDELITY**6)


def test_factors_that_multiply_give_what_a_joint_search_does(monkeypatch):
    from sre_plugins.core.fidelity import factors

    psi = np.kron(ref.haar(4), ref.haar(4).conj())
    apart = checked_fidelity(psi)
    monkeypatch.setattr(factors, "_LEAST_MULTIPLYING", 1)  # so that they are searched together
    assert checked_fidelity(psi) == pytest.approx(apart, abs=1e-12)
    assert apart == pytest.approx(by_listing(ref.haar(4)) ** 2)


def test_a_wide_circuit_and_its_subsystems():
    circuit, clifford = QuantumCircuit(40), random_clifford(40, seed=1)
    circuit.h(range(25)), circuit.t(range(25))
    circuit.append(clifford, range(40))
    fidelity, labels = sre.stabilizer_fidelity(circuit, return_stabilizers=True)
    assert fidelity == pytest.approx(T_FIDELITY**25)
    before = StabilizerState.from_stabilizer_list(labels).evolve(clifford.adjoint())
    assert before.probabilities(range(25, 35))[0] == 1
    assert sre.stabilizer_fidelity(circuit, qubits=[3, 1]) == pytest.approx(1 / 4)


def test_a_mixed_states_stabilizers_do_not_count_toward_the_limit():
    rho = np.kron(ref.mixed(3), ref.density(ref.random_clifford(ref.basis_state(8), 0)))
    assert sre.stabilizer_fidelity(rho) == pytest.approx(by_listing(ref.mixed(3)))


def test_threads_change_nothing():
    psi = ref.haar(7)
    found = [sre.stabilizer_fidelity(psi, return_stabilizers=True, threads=k) for k in (1, 2)]
    assert found[0] == found[1]


@pytest.mark.parametrize("build", [lambda: ref.haar(11), lambda: ref.mixed(11)])
def test_a_hopeless_size_is_refused(build):
    with pytest.raises(sre.SREError, match=r"search over 11 qubits.*Keep fewer with qubits="):
        sre.stabilizer_fidelity(build())


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_tells_a_lower_bound():
    code = """
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sre.stabilizer_fidelity(ref.haar(5))
        try:
            print(flush=True)
            sre.stabilizer_fidelity(ref.haar(10))
        except KeyboardInterrupt as stop:
            print(stop)
    """
    with start_python(code) as process:
        try:
            process.stdout.readline()
            time.sleep(4)
            process.send_signal(signal.SIGINT)
            told = process.communicate(timeout=60)[0]
        finally:
            process.kill()
    assert 0.01 < float(told.partition("F >= ")[2].rstrip(".\n")) < 0.1
