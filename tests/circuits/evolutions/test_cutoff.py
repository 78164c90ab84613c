"""Truncation by weight, of circuits and of given chains."""

import re

import numpy as np
import pytest
from qiskit import QuantumCircuit

import sre_plugins as sre
from sre_plugins import qiskit as sq

from ... import chains
from ... import reference as ref
from .. import everyday

CHAIN = {"method": "matrix_product_state"}
pytestmark = pytest.mark.filterwarnings("ignore:max_bond or cutoff truncated")


def weak_couplings():
    """Each gate alone is below the cutoff, and together they are not."""
    circuit = QuantumCircuit(4)
    circuit.ry(1, range(4))
    for pair in everyday.line(4) * 300:
        circuit.rzz(1e-4, *pair)
    return circuit


def heisenberg(width, time):
    rng = np.random.default_rng(0)
    terms = [(p, pair, rng.normal()) for pair in everyday.line(width) for p in ("XX", "YY", "ZZ")]
    return everyday.evolved([*terms, ("XZY", [0, 3, 4], 1), ("Y", [2], 2)], width, time)


@pytest.mark.parametrize("cutoff", [1e-5, 1e-8, 1e-12])
@pytest.mark.parametrize(
    "circuit",
    [everyday.xxz(8, 8), everyday.tilted_ising(10, 0.7), heisenberg(9, 0.6), weak_couplings()],
    ids=["xxz", "ising", "heisenberg", "weak"],
)
def test_the_error_allows_for_the_truncation(circuit, cutoff):
    # With so many samples, the truncated state is summed exactly.
    result = sre.estimate_stabilizer_renyi_entropy(
        circuit, [1, 2], samples=10**6, cutoff=cutoff, **CHAIN
    )
    misses = abs(result.value - sq.stabilizer_renyi_entropy(circuit, [1, 2]))
    assert (misses <= 2 * result.stderr + 1e-10).all()
    assert (result.stderr < 1000 * cutoff**0.5).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "width", "cutoff"),
    [
        (lambda width: everyday.kicked(everyday.line(width), 8, 0.1, 0.1), 400, 1e-6),
        (lambda width: everyday.xxz(width, 30, 0.005), 100, 1e-4),
        (lambda width: everyday.weakly_coupled(width, 10, 0.0009), 200, 1e-6),
    ],
    ids=["biased at every bond", "frozen", "frozen in first order"],
)
def test_the_error_grows_with_the_length(build, width, cutoff):
    short, longer = (sre.stabilizer_renyi_entropy(build(n)) for n in (10, 12))
    truth = longer + (width - 12) / 2 * (longer - short)  # a short quench is linear in the length
    result = sre.estimate_stabilizer_renyi_entropy(
        build(width), cutoff=cutoff, target_error=0.02, seed=0, **CHAIN
    )
    assert result.stderr / 20 < abs(result.value - truth) < 2 * result.stderr


def test_a_monitor_tells_of_a_loss_that_later_gates_undo():
    circuit = QuantumCircuit(4)
    circuit.ry(0.5, range(4))
    circuit.rzz(0.9, range(3), range(1, 4))
    circuit.ry(0.4, range(4))
    circuit.rzz(0.3, [0, 2], [1, 3])
    circuit.rxx(0.7, 1, 2)
    circuit.barrier()
    circuit.rxx(-0.7, 1, 2)
    with pytest.warns(UserWarning, match="can shift the result"):
        trace = sq.monitor(circuit, at="barrier", max_bond=2, samples=100, **CHAIN)
    assert trace.stderr[1] > trace.stderr[2] == 0


def test_the_weight_is_told_once_and_only_if_there_is_any(recwarn):
    pair = QuantumCircuit(2)
    pair.h([0, 1])
    pair.rzz(0.2, 0, 1)
    sq.stabilizer_renyi_entropy(pair, cutoff=0.009, **CHAIN)
    assert not recwarn
    with pytest.warns(UserWarning, match=f"weight of {np.sin(0.1) ** 2:.3g}") as caught:
        trace = sq.monitor(pair, cutoff=0.011, samples=100, **CHAIN)
    assert len(caught) == 1
    assert trace.stderr == pytest.approx([0, 0, np.sin(0.1)])


def padded_with_noise(tensors, bond, size):
    noise = chains.random_chain(len(tensors), bond, seed=1)
    for own, tensor in zip(noise, tensors, strict=True):
        left, _, right = tensor.shape
        own[:left] *= size
        own[left:] /= bond**0.5
        own[:left, :, :right] = tensor
    return sre.MPS(noise)


def test_a_given_chain_costs_what_its_real_entanglement_costs():
    tensors = chains.random_chain(40, 2)
    state, expected = padded_with_noise(tensors, 30, 1e-7), sre.MPS(tensors)
    with pytest.raises(sre.SREError, match="bond here is"):
        sre.stabilizer_renyi_entropy(state)
    with pytest.warns(UserWarning, match="discarded weight"):
        value = sre.stabilizer_renyi_entropy(state, cutoff=1e-10)
    assert value == pytest.approx(sre.stabilizer_renyi_entropy(expected), abs=0.01)


@pytest.mark.slow
def test_a_long_wait_for_tiny_weights_gets_a_hint():
    state = padded_with_noise(chains.random_chain(80, 2), 64, 1e-8)
    with pytest.warns(UserWarning) as caught:
        sre.estimate_stabilizer_renyi_entropy(state, samples=48, seed=0)
    assert "With cutoff=1e-10" in str(caught[0].message)


def test_cutting_a_branch_is_warned_of():
    state = sre.MPS(chains.light_cat(chains.ZERO, chains.FACE, 1e-9, 300))
    with pytest.warns(UserWarning, match="light branch"):
        sre.stabilizer_renyi_entropy(state, cutoff=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "circuit", [everyday.xxz(36, 10), everyday.tilted_ising(36, 0.2)], ids=["steps", "gate"]
)
def test_a_refusal_names_a_cutoff_that_works(circuit):
    with pytest.raises(
        sre.SREError, match=r"estimate_stabilizer_renyi_entropy and .*cutoff="
    ) as told:
        sre.stabilizer_renyi_entropy(circuit)
    cutoff = float(re.search(r"cutoff=([-0-9e]+)", str(told.value))[1])
    result = sre.estimate_stabilizer_renyi_entropy(circuit, cutoff=cutoff, target_error=0.3, seed=0)
    assert result.value > 10 * result.stderr > 0


@pytest.mark.parametrize("cutoff", [-1e-9, 1, "small", np.nan, True])
def test_bad_cutoffs(cutoff):
    with pytest.raises(sre.SREError, match="cutoff must be a weight"):
        sre.stabilizer_renyi_entropy(ref.T_STATE, cutoff=cutoff)
