"""Reading the states that Aer saved along a circuit."""

import re
from typing import Any

from qiskit import QuantumCircuit

from ..errors import SREError

_SAVES = ("save_statevector", "save_density_matrix")


def _labels_in(circuit: QuantumCircuit) -> list[str]:
    labels = []
    for item in circuit.data:
        if item.name in _SAVES:
            labels.append(item.operation.label)
        elif not item.is_standard_gate() and type(item.operation).__name__ == "Instruction":
            labels += _labels_in(item.operation.definition or QuantumCircuit())
    return labels


def _numbered(labels: list[str]) -> list[str]:
    """Order labels by their one varying number. Aer's results do not record the circuit's order."""
    pieces = [re.split(r"(\d+(?:\.\d+)?)", label) for label in labels]
    if len(labels) > 1 and len({len(each) for each in pieces}) == 1:
        varying = [k for k, column in enumerate(zip(*pieces, strict=True)) if len(set(column)) > 1]
        if len(varying) == 1 and varying[0] % 2:
            numbers = [float(each[varying[0]]) for each in pieces]
            if len(set(numbers)) == len(labels):
                return [label for _, label in sorted(zip(numbers, labels, strict=True))]
    if len(labels) > 1:
        raise SREError(
            f"An Aer result does not record the order of its snapshots {sorted(labels)}. Pass the "
            "job in place of job.result(), or number the labels: step_0, step_1, ..."
        )
    return labels


def saved_states(run: Any) -> list[tuple[str, Any]]:
    """Return the (label, state) pairs of an Aer job or result, in circuit order."""
    result = run.result() if hasattr(run, "circuits") else run
    if len(result.results) != 1 or not result.success:
        raise SREError(
            f"The run has {len(result.results)} experiments and the status '{result.status}'. Pass "
            "a successful run of one circuit."
        )
    experiment, data = result.results[0], result.data(0)
    if result is run:
        kinds = getattr(experiment, "metadata", {}).get("result_types", {})
        labels = _numbered([label for label, kind in kinds.items() if kind in _SAVES])
    else:
        labels = _labels_in(run.circuits()[0])
    if not labels:
        raise SREError("The run saved no state. Add save_statevector or save_density_matrix.")
    return [(label, _one_state(label, data[label])) for label in labels]


def _one_state(label: str, saved: Any) -> Any:
    if isinstance(saved, dict | list):
        if len(saved) != 1:
            raise SREError(
                f"The snapshot '{label}' holds a state for each shot or outcome. Save it without "
                "pershot and conditional, or run with shots=1."
            )
        return _one_state(label, next(iter(saved.values() if isinstance(saved, dict) else saved)))
    return saved
