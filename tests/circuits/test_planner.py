"""Which method is chosen, and what a refusal says."""

import cProfile
import gc
import pstats
import re

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins.adapters import adapt
from sre_plugins.calls.options import Options
from sre_plugins.circuits.simulation import Simulation
from sre_plugins.states.factors import decide

from . import everyday
from .strategies import doped

pytestmark = pytest.mark.filterwarnings("ignore:max_bond or cutoff truncated")
ROUGHLY = {"target_error": 0.1}
CHAIN, FRAME = "matrix_product_state", "clifford_frame"


def choices(circuit, **options):
    return decide(adapt(circuit), Options(**options).request).choices


@pytest.mark.parametrize(
    ("build", "options", "method"),
    [
        (lambda: everyday.ansatz(8, 2, "pairwise"), {}, "statevector"),
        (lambda: everyday.ansatz(14, 10, "pairwise"), {}, "statevector"),
        (lambda: everyday.ansatz(24, 2, "pairwise"), {}, CHAIN),
        (lambda: everyday.ansatz(24, 2, "pairwise"), {"cutoff": 1e-10}, CHAIN),
        (lambda: everyday.ansatz(24, 2, "pairwise"), {"max_bond": 8}, CHAIN),
        (lambda: everyday.tilted_ising(22, 0.3), {"cutoff": 1e-8, **ROUGHLY}, CHAIN),
        (lambda: everyday.fourier(30), {"cutoff": 1e-10, **ROUGHLY}, CHAIN),
        (lambda: everyday.hopping(range(22), 22), ROUGHLY, "gaussian"),
        (lambda: everyday.on_heavy_hex(everyday.hopping(range(30), 16), 5, 2), ROUGHLY, "gaussian"),
        (lambda: doped(22, 10), {}, FRAME),
        (
            lambda: doped(40, 20),
            {"max_bond": 2},
            FRAME,
        ),  # a crude answer must not beat an exact one
    ],
)
def test_the_choice(build, options, method):
    assert sre.explain(build(), **options).methods == (method,)


@pytest.mark.slow
def test_the_same_call_does_the_same_work():
    first, second = (choices(everyday.xxz(20, 4), **ROUGHLY) for _ in range(2))
    assert first == second


def test_the_losers_of_a_contest_do_a_small_multiple_of_the_winners_work():
    """Python's own count of function calls is independent of the meters, and of any clock."""

    def calls(**options):
        with cProfile.Profile() as profile:
            [choice] = choices(circuit, **options)
        assert choice.method == FRAME
        return pstats.Stats(profile).total_calls

    circuit = everyday.phase_estimation(40)
    calls()  # compiles, and fills the caches
    assert calls(method=FRAME) < calls() < 5 * calls(method=FRAME)


@pytest.mark.slow
def test_a_monitor_changes_methods_on_its_way():
    circuit = everyday.ansatz(16, 9, "pairwise")
    early = everyday.ansatz(16, 1, "pairwise")
    assert sre.explain(early).methods != sre.explain(circuit).methods
    early.barrier()
    both = early.compose(circuit)
    expected = sq.monitor(both, at="barrier", method="clifford_frame")
    np.testing.assert_allclose(sq.monitor(both, at="barrier"), expected, atol=1e-9)


@pytest.mark.slow
def test_routed_phase_estimation_needs_no_cutoff():
    routed = everyday.on_heavy_hex(everyday.phase_estimation(36), 5, 2)
    assert sre.explain(routed, **ROUGHLY).seconds < 30
    result = sre.estimate_stabilizer_renyi_entropy(routed, seed=0, **ROUGHLY)
    assert result.value == pytest.approx(0, abs=0.01)


def test_a_refusal_has_each_cause_and_first_a_remedy_that_works():
    circuit = everyday.ansatz(26, 9, "pairwise")
    with pytest.raises(sre.SREError) as refusal:
        sre.stabilizer_renyi_entropy(circuit)
    named = re.findall(r"the method (\w+)", str(refusal.value))
    assert named == ["statevector", FRAME, "gaussian", CHAIN]
    assert ". Use estimate_stabilizer_renyi_entropy, or" in str(refusal.value)


def test_a_refusal_does_not_advise_more_max_qubits_than_memory_allows():
    with pytest.raises(sre.SREError, match=r"\. Permit truncation with cutoff") as refusal:
        sre.explain(everyday.tilted_ising(40, 0.3), max_qubits=40, **ROUGHLY)
    assert "max_qubits" not in str(refusal.value)


def test_a_long_quiet_stretch_of_a_large_block_is_not_given_up():
    circuit = QuantumCircuit(40).compose(everyday.ansatz(20, 8, "pairwise"), range(20))
    circuit.compose(doped(40, 0), inplace=True)
    assert sre.explain(circuit, target_error=1).methods


@pytest.mark.slow
def test_a_chain_gives_up_in_the_middle_of_a_scrambling_clifford():
    """To find that the bond really passes its limit would take minutes."""
    graph = QuantumCircuit(40)
    graph.h(range(40))
    for a, b in np.argwhere(np.tril(np.random.default_rng(0).integers(2, size=(40, 40)), -1)):
        graph.cz(a, b)
    circuit = QuantumCircuit(40)
    circuit.append(Clifford(graph), range(40))
    circuit.compose(everyday.ansatz(40, 2, "pairwise"), inplace=True)
    with pytest.raises(sre.SREError, match=f"{CHAIN} has reached a bond of"):
        sre.estimate_stabilizer_renyi_entropy(circuit)
    with pytest.raises(sre.SREError, match=f"{CHAIN} has reached a bond of"):
        sre.nonstabilizing_power(everyday.ansatz(40, 2, "pairwise"), samples=2, seed=0)


def test_a_state_is_freed_when_its_call_ends():
    """A circle of references would hold it until Python next looks for those."""
    circuit = everyday.ansatz(14, 2, "full")
    sre.stabilizer_renyi_entropy(circuit)  # which may compile
    gc.collect()
    gc.disable()
    try:
        before = sum(type(each) is Simulation for each in gc.get_objects())
        sre.stabilizer_renyi_entropy(circuit)
        assert sum(type(each) is Simulation for each in gc.get_objects()) == before
    finally:
        gc.enable()
