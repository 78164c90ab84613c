"""Every measure on every kind of state gives the right value or a clear refusal.

The manual's table says which, and is what this checks.
"""

import functools

import numpy as np
import pytest
from qiskit.quantum_info import Kraus, Pauli, random_clifford

import sre_plugins as sre
from sre_plugins import qiskit as sq

from .. import chains, fermions
from .. import reference as ref
from ..conftest import ROOT
from ..core.qudits import test_qudits as qudits
from ..noise import ansatz
from .test_bell import bell_magic_by_definition

LEVELS, SITE = {"qudits": 3}, ref.haar(1, 5)


def noisy_circuit():
    circuit = ansatz(3, 1)
    circuit.append(Kraus([0.8 * np.eye(2), 0.6 * np.diag([1, -1])]), [0])
    return circuit


def a_monitors_state():
    kept = []
    sq.monitor(ansatz(3, 2), method="clifford_frame", measure=lambda state: kept.append(state) or 0)
    return kept[5]


@functools.cache
def states_of(column):
    return {
        "pure": lambda: [
            ref.haar(3),
            ansatz(3, 1),
            random_clifford(3, seed=0),
            sre.MPS(chains.random_chain(3, 2)),
            sre.GaussianState(fermions.random_state(3)),
            sre.SparseState({"001": 0.6, "110": 0.64, "111": 0.48j}),
            a_monitors_state(),
        ],
        "mixed": lambda: [
            ref.mixed(3),
            noisy_circuit(),
            sre.GaussianState(fermions.random_state(3, polarisations=0.7)),
        ],
        "qudits": lambda: [sre.QuditState(qudits.random_state(9), 3)],
        "infinite": lambda: [[SITE.reshape(1, 2, 1)]],
    }[column]()


class Truth:
    """Each measure by its definition. Three sites of the infinite chain are a product."""

    def __init__(self, state, column):
        self.levels = LEVELS.get(column, 2)
        array = ref.tensor(SITE, SITE, SITE) if column == "infinite" else sre.to_numpy(state)
        self.rho = ref.density(array) / ref.density(array).trace()

    def part(self, kept):
        if self.levels == 2:
            return ref.partial_trace(self.rho, kept)
        letters = {(0,): "aiaj->ij", (1,): "iaja->ij"}.get(tuple(kept))
        return np.einsum(letters, self.rho.reshape(3, 3, 3, 3)) if letters else self.rho

    def entropy(self, kept=(0, 1)):
        if self.levels == 2:
            return ref.entropy(self.part(list(kept)))
        rho = self.part(kept)
        squares = np.array(
            [abs(np.trace(rho @ each)) ** 2 for each in qudits.weyl_operators(3, len(kept))]
        )
        return -np.log2(np.sum(squares**2) / squares.sum())

    def mutual(self):
        return self.entropy() - self.entropy([0]) - self.entropy([1])

    def weights(self):
        return np.linalg.eigvalsh(self.part([0])).clip(1e-300)


TWO = {"qubits": [0, 1]}
MEASURES = {
    "stabilizer_renyi_entropy": (TWO, Truth.entropy),
    "estimate_stabilizer_renyi_entropy": (TWO, Truth.entropy),
    "magic_witness": (TWO, lambda t: t.entropy() + 2 * np.log2(np.sum(abs(t.part([0, 1])) ** 2))),
    "robustness_of_magic": (
        {"qubits": [0]},
        lambda t: max(1, abs(ref.spectrum(t.part([0]))).sum() - 1),
    ),
    "mutual_magic": ({"a": [0], "b": [1]}, Truth.mutual),
    "mutual_magic_matrix": (
        TWO,
        lambda t: [[t.entropy([0]), t.mutual()], [t.mutual(), t.entropy([1])]],
    ),
    "nonlocal_magic": ({"qubits": [0]}, lambda t: ref.entropy(np.sqrt(t.weights()))),
    "entanglement_entropy": ({"qubits": [0]}, lambda t: -t.weights() @ np.log2(t.weights())),
    "pauli_spectrum": (TWO, lambda t: ref.spectrum(t.part([0, 1]))),
    "stabilizer_nullity": ({}, lambda t: 3 - np.log2(np.sum(abs(ref.spectrum(t.rho)) > 1 - 1e-6))),
    "stabilizer_fidelity": (
        {"qubits": [0]},
        lambda t: (1 + abs(ref.spectrum(t.part([0]))).ravel()[1:].max()) / 2,
    ),
    "bell_magic": ({}, lambda t: bell_magic_by_definition(t.rho)),
    "mana": ({}, lambda t: qudits.mana(t.rho, 3, 2)),
    "magic_density": ({}, lambda t: t.entropy([0])),
}
COLUMNS = ["pure", "mixed", "qudits", "infinite"]


def is_offered(name, column):
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    [row] = [line for line in text.splitlines() if line.startswith(f"| `sre.{name}` |")]
    return row.split("|")[3 + COLUMNS.index(column)].strip() != "no"


@pytest.mark.parametrize("column", COLUMNS)
@pytest.mark.parametrize("name", MEASURES)
def test_alone_and_in_a_batch(name, column):
    options, truth = MEASURES[name]
    measure, states = functools.partial(getattr(sre, name), **options), states_of(column)
    if not is_offered(name, column):
        for state in states:
            with pytest.raises(sre.SREError, match=r"\. (Use|Pass|They take|Give) "):
                measure(state)
        return
    expected = [truth(Truth(state, column)) for state in states]
    together = measure(states, batch=True)
    alone = [getattr(found, "value", found) for found in map(measure, states)]
    for found in alone, getattr(together, "value", together):
        np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("options", [{"method": "clifford_frame"}, {"max_bond": 1}])
def test_an_option_that_cannot_apply_says_so(options):
    state = sre.MPS(chains.random_chain(3, 2))
    with pytest.warns(UserWarning, match="measured as it is"):
        assert sre.stabilizer_renyi_entropy(state, **options) == sre.stabilizer_renyi_entropy(state)


@pytest.mark.parametrize("column", COLUMNS)
@pytest.mark.parametrize("measure", [sre.largest_paulis, sre.sample_paulis])
def test_strings(measure, column):
    states = states_of(column)
    if not is_offered(measure.__name__, column):
        with pytest.raises(sre.SREError, match="They take"):
            measure(states[0])
        return
    for state, strings in zip(states, measure(states, 15, batch=True, **TWO), strict=True):
        rho = Truth(state, column).part([0, 1])
        expected = [np.trace(rho @ Pauli(label).to_matrix()).real for label in strings.labels]
        np.testing.assert_allclose(strings.values, expected, atol=1e-9)
