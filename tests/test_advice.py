"""A message names only remedies that work in the call that raised it."""

import functools
import re

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate
from qiskit.quantum_info import Kraus
from qiskit.transpiler import PassManager

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from . import chains
from . import reference as ref
from .circuits.strategies import doped


def noisy_cat(width):
    circuit = QuantumCircuit(width)
    circuit.ry(np.pi / 4, 0)
    circuit.cx(0, range(1, width))
    circuit.append(Kraus([0.8 * np.eye(2), 0.6 * np.diag([1, -1])]), [0])
    return circuit


def analysis(circuit, **options):
    return PassManager([sq.MagicAnalysis(**options)]).run(circuit)


FOR_ANY_STATE = {
    "entropy": sre.stabilizer_renyi_entropy,
    "low order": functools.partial(sre.stabilizer_renyi_entropy, alpha=0.5),
    "estimate": functools.partial(sre.estimate_stabilizer_renyi_entropy, samples=48),
    "witness": sre.magic_witness,
    "spectrum": sre.pauli_spectrum,
    "nullity": sre.stabilizer_nullity,
    "mutual": functools.partial(sre.mutual_magic, a=[0], b=[1]),
    "non-local": functools.partial(sre.nonlocal_magic, qubits=[0]),
    "robustness": sre.robustness_of_magic,
    "to_numpy": sre.to_numpy,
    "qiskit": sq.stabilizer_renyi_entropy,
}
FOR_ARRAYS = {
    "from_big_endian": sre.from_big_endian,
    "tensorcircuit": st.stabilizer_renyi_entropy,
    "st.to_numpy": st.to_numpy,
    "callback": lambda state, **options: st.SRECallback(**options)(state),
}
FOR_CIRCUITS = {"monitor": functools.partial(sq.monitor, at="barrier"), "pass": analysis}
ARRAYS = {
    "unnormalised": 2 * ref.haar(2),
    "three vectors": np.array([ref.haar(2, seed) for seed in range(3)]),
    "four vectors": np.array([ref.haar(2, seed) for seed in range(4)]),
    "tomography": np.diag([0.6, 0.41, 0, -0.01]),
}
OTHERS = {
    "two circuits": [doped(2, 1), doped(2, 2)],
    "long chain": sre.MPS(chains.random_chain(40, 11, real=True)),
    "gate": HGate(),
}
CIRCUITS = {"noisy": noisy_cat(40), "hopeless": doped(40, 60, 2)}
CASES = [
    pytest.param(function, state, id=f"{name}-{kind}")
    for functions, states in [
        (FOR_ANY_STATE, ARRAYS | OTHERS | CIRCUITS),
        (FOR_ARRAYS, ARRAYS),
        (FOR_CIRCUITS, CIRCUITS),
    ]
    for name, function in functions.items()
    for kind, state in states.items()
]


def refusal(function, state, **options):
    try:
        function(state, **options)
    except sre.SREError as error:
        return str(error)
    return ""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("function", "state"), CASES)
def test_following_the_advice(function, state):
    message = refusal(function, state)
    if not message:  # then it serves this state, and must give finite numbers
        result = function(state)
        values = getattr(result, "value", result)
        assert isinstance(result, QuantumCircuit) or np.isfinite(np.asarray(values)).all()
        return
    assert message.count(". ") >= 1, "a cause, and then a remedy"
    for name, value in re.findall(r"(?<![(\w])(\w+)=(True|False|[\d.e-]*\d)?", message):
        if name == "target_error":
            assert not refusal(function, state, samples=48)
        elif name == "max_bond":  # running it takes long, and test_mps.py does
            assert "max_bond must be" in refusal(function, state, max_bond=0)
        elif value:  # a remedy with its value must get past this error
            assert refusal(function, state, **{name: eval(value)}) != message
            assert "has no option" not in refusal(function, state, **{name: eval(value)})
        else:
            assert "has no option" not in refusal(function, state, **{name: "a bad value"})
    if "max_qubits" in message:
        assert "max_qubits must be" in refusal(function, state, max_qubits=0)
    if "se estimate_stabilizer_renyi_entropy" in message:
        assert function in (sre.stabilizer_renyi_entropy, sq.stabilizer_renyi_entropy, analysis)
        assert not refusal(FOR_ANY_STATE["estimate"], state)


@pytest.mark.parametrize("function", [sre.stabilizer_renyi_entropy, sre.magic_witness])
def test_a_list_of_circuits_is_pointed_to_batch_but_a_member_is_not(function):
    assert "batch=True" in refusal(function, OTHERS["two circuits"])
    assert "batch=True" not in refusal(function, [ARRAYS["three vectors"]], batch=True)


def test_a_flag_must_be_true_or_false():
    assert "witness must be True or False" in refusal(sq.monitor, doped(2, 1), witness="no")


@pytest.mark.parametrize(
    "function", [sre.stabilizer_renyi_entropy, sre.magic_witness, st.stabilizer_renyi_entropy]
)
def test_a_batch_is_not_told_to_pass_batch(function):
    message = refusal(function, np.full((2, 3, 4), 0.5), batch=True)
    assert "neither a vector" in message and "batch=True" not in message
