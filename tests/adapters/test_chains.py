"""The matrix product states of TensorCircuit, Aer, quimb and TeNPy."""

import numpy as np
import pytest
import quimb.tensor as qtn
import tensorcircuit as tc
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from tenpy.linalg import np_conserved as npc
from tenpy.networks.mps import MPS
from tenpy.networks.site import SpinHalfFermionSite, SpinHalfSite, SpinSite

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from .. import reference as ref
from ..chains import random_chain

WIDTH = 40


def ladder(circuit, after_layer=lambda circuit: None):
    """T states on the first half, under CNOTs. The magic after each layer is `LAYERS`."""
    for layer in ("h", "t"):
        for qubit in range(WIDTH // 2):
            getattr(circuit, layer)(qubit)
        after_layer(circuit)
    for first in (0, 1):
        for qubit in range(first, WIDTH - 1, 2):
            circuit.cx(qubit + 1, qubit) if qubit % 3 else circuit.cx(qubit, qubit + 1)
        after_layer(circuit)
    return circuit


LAYERS = pytest.approx([0, *[WIDTH // 2 * ref.T_MAGIC] * 3], abs=1e-4)


def assert_is_the_ladder(state):
    kept = [21, 2, 19, 3]
    expected = sre.pauli_spectrum(ladder(QuantumCircuit(WIDTH)), qubits=kept)
    np.testing.assert_allclose(sre.pauli_spectrum(state, qubits=kept), expected, atol=1e-5)


def test_tensorcircuit():
    callback = st.SRECallback()
    c = ladder(tc.MPSCircuit(WIDTH), lambda c: (callback(c), c.barrier_instruction(range(WIDTH))))
    before = [tensor.copy() for tensor in c.get_tensors()]
    assert list(callback.trace) == LAYERS
    assert list(st.monitor(c, at="barrier")[1:]) == LAYERS
    assert st.stabilizer_renyi_entropy(sre.MPS(before)) == pytest.approx(callback.trace[-1])
    assert_is_the_ladder(c)
    assert_is_the_ladder(tc.Circuit(WIDTH, tensors=before))
    assert all(map(np.array_equal, before, c.get_tensors()))
    c.mid_measurement(3)
    with pytest.raises(sre.SREError, match="SRECallback"):
        st.monitor(c)


def test_a_long_chain_under_jit():
    jax, callback = pytest.importorskip("jax"), st.SRECallback()

    def magic(angle):
        c = tc.MPSCircuit(26)
        c.ry(3, theta=angle)
        c.cx(3, 4)
        return callback(c)

    with tc.runtime_backend("jax"):
        assert jax.jit(magic)(np.pi / 4) == pytest.approx(ref.T_MAGIC, abs=1e-5)
        with pytest.raises(sre.SREError, match="no gradient for a long matrix product state"):
            jax.grad(magic)(0.3)
    assert list(callback.trace) == pytest.approx([ref.T_MAGIC], abs=1e-5)


def test_aer():
    labels = iter("0123")
    circuit = ladder(
        QuantumCircuit(WIDTH), lambda c: c.save_matrix_product_state(label=next(labels))
    )
    job = AerSimulator(method="matrix_product_state").run(circuit)
    assert list(sq.monitor(job)) == list(sq.monitor(job.result())) == LAYERS
    saved = job.result().data()["3"]
    assert_is_the_ladder(saved)
    restarted = QuantumCircuit(WIDTH)
    restarted.set_matrix_product_state(saved)
    assert_is_the_ladder(restarted)
    assert (
        sq.monitor(ladder(QuantumCircuit(WIDTH)).inverse(), initial_state=saved, at="barrier")[-1]
        < 1e-9
    )


def test_quimb():
    assert_is_the_ladder(ladder(qtn.CircuitMPS(WIDTH)).psi)
    state = qtn.MPS_rand_state(6, 3, dtype=complex, seed=0, site_ind_id="s{}")
    state.equalize_norms_(1.0)
    np.testing.assert_allclose(
        sre.to_numpy(state), ref.permuted(np.array(state.to_dense()), range(6)[::-1])
    )
    assert sre.stabilizer_renyi_entropy(qtn.MPS_product_state([ref.T_STATE])) == pytest.approx(
        ref.T_MAGIC
    )
    long = qtn.MPS_rand_state(40, 2)
    for bad, message in [
        (qtn.MPS_rand_state(40, 3, cyclic=True), "periodic"),
        (long.gate(np.eye(4), (1, 4)), "lazy gates"),
        (long.copy().__ior__(qtn.Tensor(np.ones(2), ["open"])), "open indices"),
    ]:
        with pytest.raises(sre.SREError, match=message):
            sre.stabilizer_renyi_entropy(bad)


def test_the_advice_for_a_long_quimb_ring_works():
    pytest.importorskip("quimb", "1.12", reason="an older quimb cannot open a ring")
    ring = qtn.MPS_product_state([ref.T_STATE] + [np.array([1, 0j])] * 39, cyclic=True)
    ring = qtn.tensor_network_1d_compress(ring, method="direct")
    ring.gate_(np.eye(4)[[0, 1, 3, 2]], (0, 39), contract="swap+split")
    assert sre.stabilizer_renyi_entropy(ring, qubits=[0, 39]) == pytest.approx(ref.T_MAGIC)


def test_quimb_networks_that_are_no_plain_chain():
    weighted = qtn.MPS_rand_state(4, 2, seed=0)
    weighted |= qtn.Tensor(np.array([1, 0.5]), [weighted.bond(1, 2)], "WEIGHT")
    lazy = qtn.MPS_rand_state(5, 2, seed=1).gate(np.arange(16).reshape(4, 4), (1, 4))
    for state in (weighted, lazy, qtn.MPS_rand_state(5, 2, cyclic=True, seed=2)):
        vector = state.contract(all, output_inds=state.site_inds).data
        np.testing.assert_allclose(sre.to_numpy(state), vector.T.ravel(), atol=1e-12)


def test_a_quimb_circuit_that_permutes_its_sites():
    circuits = qtn.CircuitPermMPS(WIDTH), QuantumCircuit(WIDTH)
    for circuit in circuits:
        ladder(circuit).cx(2, 21)
        circuit.cx(30, 3)
    ours, theirs = (
        sre.pauli_spectrum(state, qubits=[21, 2, 19, 3]) for state in (circuits[0].psi, circuits[1])
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-9)
    small = qtn.CircuitPermMPS(4)
    small.h(0), small.t(0), small.cx(0, 3), small.x(1)
    expected = ref.T_STATE @ np.eye(16)[[0b0010, 0b1011]]
    np.testing.assert_allclose(sre.to_numpy(small.psi), expected, atol=1e-12)


def test_tenpy_norms_and_grouped_sites():
    state = MPS.from_product_state([SpinHalfSite(None)] * 4, ["up"] * 4, unit_cell_width=4)
    state.apply_local_op(1, "Sx", renormalize=False)
    np.testing.assert_allclose(sre.to_numpy(state), np.eye(16)[2] / 2)
    state.group_sites(2)
    with pytest.raises(sre.SREError, match="group_split"):
        sre.stabilizer_renyi_entropy(state)
    state.group_split()
    assert abs(sre.to_numpy(state)).argmax() == 2


@pytest.mark.parametrize("form", ["A", "B", "C", ["A", "G", "Th", "B"]], ids=str)
@pytest.mark.parametrize(
    "site",
    [SpinHalfSite(None), SpinHalfSite("Sz"), SpinHalfSite("parity"), SpinSite(0.5, "Sz")],
    ids=repr,
)
def test_tenpy_with_up_as_zero_whatever_is_conserved(site, form):
    state = MPS.from_product_state([site] * 4, ["down", "up", "up", "up"], unit_cell_width=4)
    amplitudes = ref.unit(np.array([1, 2, 3j, 4]))
    terms = [state.copy() for _ in range(4)]
    for k, term in enumerate(terms[1:], 1):
        term.apply_local_term([("Sm", k), ("Sp", 0)])
        state = state.add(
            term, amplitudes[0] if k == 1 else np.linalg.norm(amplitudes[:k]), amplitudes[k]
        )
        state.norm = 1
    state.convert_form(form)
    expected = np.zeros(16, complex)
    expected[[1, 2, 4, 8]] = amplitudes
    np.testing.assert_allclose(sre.pauli_spectrum(state), ref.spectrum(expected), atol=1e-12)


@pytest.mark.parametrize(
    ("site", "bc", "message"),
    [
        (SpinHalfSite(None), "infinite", "magic_density"),
        (SpinHalfFermionSite(), "finite", "FermionSite"),
    ],
)
def test_tenpy_states_that_are_refused(site, bc, message):
    state = MPS.from_product_state([site] * 2, ["up"] * 2, bc=bc, unit_cell_width=2)
    with pytest.raises(sre.SREError, match=message):
        sre.stabilizer_renyi_entropy(state)


@pytest.mark.parametrize("conserved", [None, "Sz", "parity"])
@pytest.mark.parametrize("spin", [1, 1.5])
def test_subsystems_of_a_long_chain_of_higher_spins(spin, conserved):
    site, levels = SpinSite(spin, conserved), int(2 * spin + 1)
    state = MPS.from_product_state([site] * 40, ["up", "down"] * 20, unit_cell_width=40)
    hopping = npc.outer(
        site.Sp.replace_labels(["p", "p*"], ["p0", "p0*"]),
        site.Sm.replace_labels(["p", "p*"], ["p1", "p1*"]),
    )
    legs = [["p0", "p1"], ["p0*", "p1*"]]
    energy = hopping.combine_legs(legs, qconj=[1, -1])
    gate = npc.expm(0.4j * (energy + energy.conj().itranspose())).split_legs()
    for first in (*range(0, 39, 2), *range(1, 39, 2)):
        state.apply_local_op(first, gate, unitary=True)
    rho = state.get_rho_segment([18, 19]).transpose(["p1", "p0", "p1*", "p0*"]).to_ndarray()
    falling = np.argsort(-site.Sz.to_ndarray().diagonal())
    rho = rho[np.ix_(*[falling] * 4)].reshape(levels**2, -1)
    for measure in [sre.stabilizer_renyi_entropy, sre.mana][: 1 + levels % 2]:
        expected = measure(sre.QuditState(rho, levels))
        assert measure(state, qubits=[18, 19]) == pytest.approx(expected)
    assert sre.stabilizer_renyi_entropy(state, qubits=[18, 19]) > 0.01
    with pytest.raises(sre.SREError, match="40 qudits"):
        sre.stabilizer_renyi_entropy(state)


def test_quimbs_chains_of_qutrits():
    state = qtn.MPS_rand_state(12, 3, phys_dim=3, seed=0)
    dense = sre.QuditState(sre.from_big_endian(state.to_dense(), 3), 3)
    np.testing.assert_allclose(sre.to_numpy(state), sre.to_numpy(dense), atol=1e-12)
    assert sre.mana(state, qubits=[7, 2]) == pytest.approx(sre.mana(dense, qubits=[7, 2]))


@pytest.mark.filterwarnings("ignore")
def test_tensorcircuits_tnalg():
    tnalg = pytest.importorskip("tensorcircuit.tnalg")
    tensors = [each.astype(np.complex64) for each in random_chain(30, 2)]
    state, _ = tnalg.as_mps(tensors, spec=tnalg.MPSSpec.dense((2,) * 30, chi=2))
    for qubits in None, [0, 1, 7]:
        expected = pytest.approx(
            sre.stabilizer_renyi_entropy(sre.MPS(tensors), qubits=qubits), abs=1e-4
        )
        assert sre.stabilizer_renyi_entropy(state, qubits=qubits) == expected
        assert st.stabilizer_renyi_entropy(state, qubits=qubits) == expected
