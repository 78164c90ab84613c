import numpy as np
import pytest
import tensorcircuit as tc
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

FUNCTIONS = [
    sre.stabilizer_renyi_entropy,
    sre.estimate_stabilizer_renyi_entropy,
    sre.magic_witness,
    sre.pauli_spectrum,
    sq.stabilizer_renyi_entropy,
    sq.monitor,
    sq.MagicAnalysis,
    st.stabilizer_renyi_entropy,
    st.monitor,
    st.SRECallback,
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: f"{f.__module__}.{f.__name__}")
def test_an_unknown_keyword_names_the_function_and_the_nearest_option(function):
    with pytest.raises(
        sre.SREError, match=rf"^{function.__name__}\(\).*'qbits'.*qubits="
    ) as caught:
        function(2, qbits=[0])
    assert isinstance(caught.value, TypeError)
    assert isinstance(caught.value, QiskitError) == (".qiskit" in function.__module__)


@pytest.mark.parametrize("keyword", ["status", "with_std"])
def test_the_built_ins_sampling_keywords_name_their_replacement(keyword):
    with pytest.raises(TypeError, match=r"estimate_stabilizer_renyi_entropy.*SRECallback"):
        st.stabilizer_renyi_entropy([1, 0], **{keyword: True})


def test_the_exact_function_points_to_the_witness():
    with pytest.raises(TypeError, match="magic_witness"):
        sre.stabilizer_renyi_entropy([1, 0], witness=True)


def test_tiny_amplitudes_when_numpy_raises_on_everything():
    packet = np.exp(-((np.arange(8192) - 500.0) ** 2) / 400)
    packet /= np.linalg.norm(packet)
    ours, theirs = QuantumCircuit(2), tc.Circuit(13, inputs=packet)
    ours.rx(1e-200, [0, 1])
    ours.t(0)
    ours.cx(0, 1)

    def everything():
        return [
            sre.stabilizer_renyi_entropy(packet, [0.5, 2], precision="single").tolist(),
            sre.estimate_stabilizer_renyi_entropy(packet, seed=0),
            sre.magic_witness(packet, qubits=[12, 3]),
            sre.stabilizer_nullity(packet),
            sq.monitor(ours).to_dict(),
            st.SRECallback()(packet),
            st.monitor(theirs).to_dict(),
        ]

    expected = everything()
    with np.errstate(all="raise"):
        assert everything() == expected
        assert set(np.geterr().values()) == {"raise"}


@pytest.mark.parametrize(
    "function",
    [
        sre.stabilizer_renyi_entropy,
        sre.magic_witness,
        sre.stabilizer_nullity,
        sq.magic_witness,
        st.stabilizer_renyi_entropy,
    ],
)
def test_a_batch_leaves_the_callers_code_its_own_error_state(function):
    seen = []

    def states():
        for _ in range(2):
            seen.append(np.geterr()["under"])
            yield [1, 1e-200]

    with np.errstate(all="raise"):
        assert function(states(), batch=True) == pytest.approx([0, 0])
        assert function(np.array([[1, 1e-200]]), batch=True) == pytest.approx([0])
    assert seen == ["raise"] * 2
