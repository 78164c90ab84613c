"""Measurements and resets as hardware instructions, followed with a seed."""

import numpy as np
import pytest
import tensorcircuit as tc
from qiskit import QuantumCircuit
from tensorcircuit.noisemodel import NoiseConf

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st


def monitored(kind, width, gates=("h", "t")):
    """The same random circuit in both frameworks."""
    rng, ours, qiskits = np.random.default_rng(0), kind(width), QuantumCircuit(width, width)
    for layer in range(6):
        for circuit in ours, qiskits:
            for qubit in range(width):
                getattr(circuit, gates[0])(qubit)
            getattr(circuit, gates[1])(layer % width)
            for qubit in range(layer % 2, width - 1, 2):
                circuit.cx(qubit, qubit + 1)
        measured, reset = map(int, rng.choice(width, 2, replace=False))
        if layer == 2:
            ours.mr_instruction(reset)
            qiskits.measure(reset, reset)
        else:
            ours.measure_instruction(measured), ours.reset_instruction(reset)
            qiskits.measure(measured, measured)
        qiskits.reset(reset)
        ours.barrier_instruction(), qiskits.barrier()
    return ours, qiskits


@pytest.mark.parametrize(
    ("kind", "width", "gates"),
    [
        (tc.Circuit, 5, "ht"),
        (tc.Circuit, 64, "ht"),
        (tc.DMCircuit, 4, "ht"),
        (tc.StabilizerCircuit, 8, "hs"),
    ],
)
def test_a_seed_gives_the_trajectory_that_it_gives_in_qiskit(kind, width, gates):
    ours, qiskits = monitored(kind, width, gates)
    half = {"half": lambda state: sre.entanglement_entropy(state, range(width // 2))}
    for seed in range(2):
        found, expected = (
            st.monitor(ours, at="barrier", seed=seed),
            sq.monitor(qiskits, at="barrier", seed=seed),
        )
        np.testing.assert_allclose(found, expected, atol=1e-5)
        assert found.outcomes == expected.outcomes and len(found.outcomes) == 6
    found, expected = (
        st.monitor(ours, at="barrier", seed=0, measure=half),
        sq.monitor(qiskits, at="barrier", seed=0, measure=half),
    )
    np.testing.assert_allclose(found["half"], expected["half"], atol=1e-5)
    with pytest.raises(sre.SREError, match="monitor with seed="):
        st.monitor(ours)
    assert sre.explain(ours, seed=0).seconds > 0


def test_the_outcomes_are_those_of_post_selection():
    circuit, selected = tc.Circuit(2), tc.Circuit(2)
    for each in circuit, selected:
        each.ry(0, theta=1.2), each.cnot(0, 1), each.rx(0, theta=0.7)
    circuit.measure_instruction(0)
    trace = st.monitor(circuit, seed=0, final_measurements=True, measure=sre.pauli_spectrum)
    [(step, qubit, bit)] = trace.outcomes
    selected.mid_measurement(qubit, bit)
    np.testing.assert_allclose(trace[step], sre.pauli_spectrum(selected, validate=False), atol=1e-6)
    assert st.monitor(circuit, seed=0).outcomes == []
    with pytest.raises(sre.SREError, match="Pass seed="):
        st.monitor(circuit, final_measurements=True)


def test_under_noise_a_first_reset_adds_no_step_and_other_instructions_are_refused():
    circuit, conf = tc.Circuit(1), NoiseConf()
    conf.add_noise("h", tc.channels.phasedampingchannel(0.36))
    circuit.reset_instruction(0), circuit.h(0), circuit.measure_instruction(0), circuit.h(0)
    trace = st.monitor(
        circuit, seed=0, noise_model=conf, measure=lambda state: sre.pauli_spectrum(state)[1, 0]
    )
    np.testing.assert_allclose(abs(trace.values), [0, 0.8, 0, 0.8], atol=1e-6)
    circuit.depolarizing_instruction(0, 0.1, 0.1, 0.1)
    with pytest.raises(sre.SREError, match="instruction"):
        st.monitor(circuit, seed=0)


def test_an_outcome_that_was_drawn_without_an_earlier_instruction_is_refused():
    circuit = tc.Circuit(2)
    circuit.h(0), circuit.cnot(0, 1), circuit.measure_instruction(0), circuit.h(0)
    circuit.cond_measure(1, status=0.3)
    with pytest.raises(sre.SREError, match="in place of cond_measure"):
        st.monitor(circuit, seed=0)
