"""TensorCircuit's simulator of free fermions."""

import numpy as np
import pytest
import scipy.linalg
import tensorcircuit as tc

import sre_plugins as sre
from sre_plugins import tensorcircuit as st

from .. import fermions
from .. import reference as ref
from .conftest import backends


def evolve(strength=0.8):
    simulator = tc.FGSSimulator(4, filled=[0, 2])
    for k in range(3):
        simulator.evol_hp(k, k + 1, strength * (1 + 0.3j))
        simulator.evol_sp(k, (k + 2) % 4, 0.5 - 0.2j)
        simulator.evol_cp(k, 0.4)
    return simulator


@backends("numpy")
def test_against_a_state_vector(K):
    g, kind = fermions.majoranas(4), tc.FGSSimulator
    lowering = np.array([(x + 1j * y) / 2 for x, y in zip(g[::2], g[1::2], strict=True)])
    operators = np.concatenate([lowering, lowering.conj().swapaxes(1, 2)])
    simulator, psi, callback = (
        kind(4, filled=[0, 2]),
        np.eye(16)[0b0101],
        st.SRECallback(qubits=[0, 2]),
    )
    for k in range(4):
        h = kind.hopping(0.8 + 0.3j, k, (k + 1) % 4, 4) + kind.sc_pairing(
            0.5 - 0.2j, k, (k + 2) % 4, 4
        )
        energy = np.einsum("aji,ab,bjk->ik", operators.conj(), h, operators) / 2
        simulator.evol_ihamiltonian(h) if k == 2 else simulator.evol_hamiltonian(h)
        psi = ref.unit(scipy.linalg.expm((-1 if k == 2 else -1j) * energy) @ psi)
        if k == 3:
            simulator.post_select(1, 1)
            psi = ref.unit(psi * (np.arange(16) >> 1 & 1))
        assert abs(np.vdot(sre.to_numpy(simulator), psi)) == pytest.approx(1)
        assert callback(simulator) == pytest.approx(ref.entropy(ref.partial_trace(psi, [0, 2])))
        assert simulator.cmatrix is None


@pytest.mark.slow
@backends("jax")
def test_under_jit_it_has_a_value_and_no_gradient(K):
    def magic(strength):
        return st.stabilizer_renyi_entropy(evolve(strength))

    assert K.jit(magic)(0.8) == pytest.approx(sre.stabilizer_renyi_entropy(evolve()))
    with pytest.raises(sre.SREError, match="no gradient for a Gaussian state"):
        K.grad(magic)(0.8)


def test_a_long_evolution_in_single_precision_stays_pure():
    with tc.runtime_backend("numpy"), tc.runtime_dtype("complex64"):
        simulator = tc.FGSSimulator(14, filled=[3])
        for k in range(1000):
            simulator.evol_hp(k % 13, k % 13 + 1, 0.9)
        assert sre.to_numpy(simulator).shape == (2**14,)


def test_the_vector_keeps_the_precision_that_tells_rounding_from_magic():
    values = []
    for dtype in ("complex64", "complex128"):
        with tc.runtime_backend("numpy"), tc.runtime_dtype(dtype):
            simulator = tc.FGSSimulator(6, filled=[0, 2, 3])
            for k in range(5):
                simulator.evol_hp(k, k + 1, 0.7 + k)
                simulator.evol_sp(k, k + 1, 0.3)
            vector = sre.to_numpy(simulator)
            assert vector.dtype == dtype
            values += [sre.stabilizer_renyi_entropy(state, 0) for state in (simulator, vector)]
    assert values == pytest.approx([ref.entropy(vector, 0)] * 4)


@pytest.mark.parametrize("is_cached", [False, True])
def test_500_steps_of_a_hamiltonian_in_single_precision(is_cached):
    kind, values = tc.FGSSimulator, []
    for dtype in ("complex64", "complex128"):
        with tc.runtime_backend("numpy"), tc.runtime_dtype(dtype):
            simulator = kind(20, filled=range(0, 20, 2))
            h = sum(
                kind.hopping(1, k, k + 1, 20) + kind.sc_pairing(0.5, k, k + 1, 20)
                for k in range(19)
            )
            for _ in range(500):
                simulator.evol_hamiltonian(0.05 * h)
            if is_cached:
                simulator.get_cmatrix()
            values.append(sre.nonlocal_magic(simulator, range(10)))
    assert values[0] == pytest.approx(values[1], abs=1e-3)


@backends("numpy")
def test_a_given_cmatrix_may_be_mixed(K):
    normal = 0.8 * np.ones((3, 3)) / 3
    simulator = tc.FGSSimulator(3, cmatrix=scipy.linalg.block_diag(np.eye(3) - normal, normal))
    expected = sre.magic_witness(sre.GaussianState.from_correlations(normal))
    assert sre.magic_witness(simulator) == pytest.approx(expected)


@pytest.mark.parametrize("dtype", ["complex64", "complex128"])
def test_mixed_zero_modes_are_named_with_a_remedy(dtype):
    kind, size = tc.FGSSimulator, 60
    with tc.runtime_backend("numpy"), tc.runtime_dtype(dtype):
        h = sum(kind.hopping(1, k, k + 1, size) for k in range(size - 1))
        h = h + sum(kind.sc_pairing(0.8, k, k + 1, size) for k in range(size - 1))
        h = h + sum(kind.chemical_potential(0.3, k, size) for k in range(size))
        with pytest.raises(sre.SREError, match=r"zero modes.*hopping\(0.01, 0, L - 1, L\)"):
            sre.nonlocal_magic(kind(size, hc=h), range(30))
        split = kind(size, hc=h + kind.hopping(0.01, 0, size - 1, size))
        assert 0 < sre.nonlocal_magic(split, range(30)) < 1
