"""Where TensorCircuit's list of gates and its state part ways.

The list omits post-selection and bare Kraus maps, and the state omits hardware instructions.
"""

from typing import Any

import numpy as np
import tensorcircuit as tc

from ...errors import NoFinalStateError
from ..arrays import is_traced, to_array

_KRAUS = "general_kraus or cond_measure"


def _flag(node: Any) -> str | None:
    """Return what made a node of the network: "inputs", "gate", "post-select", or a Kraus map."""
    return getattr(node, "flag", None)


def _has_bare_kraus(circuit: Any) -> bool:
    if not isinstance(circuit, tc.DMCircuit_reference):
        return False
    channels = sum("gate" not in record for record in circuit.to_qir())
    if isinstance(circuit, tc.DMCircuit):
        return [_flag(node) for node in circuit._nodes[circuit._start_index :]].count(
            None
        ) > channels
    # The reference class contracts its network at every map, so the maps cannot be counted.
    if _flag(circuit._nodes[0]) is not None or not channels:
        return _flag(circuit._nodes[0]) is None
    rebuilt = type(circuit).from_qir(circuit.to_qir(), circuit.circuit_param, allow_channel=True)
    ours, theirs = (each.densitymatrix(reuse=False) for each in (rebuilt, circuit))
    return is_traced(theirs) or not np.allclose(to_array(ours), to_array(theirs), 0, 1e-6)


def unlisted_steps(circuit: Any) -> str | None:
    """Name the kind of step that acts on the state but is missing from the list of gates."""
    if any(_flag(node) == "post-select" for node in getattr(circuit, "_nodes", ())):
        return "mid_measurement"
    return _KRAUS if _has_bare_kraus(circuit) else None


def has_inputs(circuit: Any) -> bool:
    """Tell whether a circuit starts from a given state."""
    given = {key for key, value in circuit.circuit_param.items() if value is not None}
    return bool(given - {"nqubits", "split", "dim", "center_position"})


def _may_meet_kraus(circuit: Any, qubit: int, name: str) -> bool:
    """Tell whether a Kraus map may be a reset qubit's first step, or a measured one's last."""
    if not isinstance(circuit, tc.DMCircuit):
        return True
    edge = circuit._nodes[qubit].edges[0] if name == "reset" else circuit._front[qubit]
    return any(node is not None and _flag(node) is None for node in (edge.node1, edge.node2))


def check_instructions(circuit: Any, *, is_last: bool = True) -> None:
    """Refuse the hardware instructions that `state()` would silently leave out."""
    extras = [extra for extra in getattr(circuit, "_extra_qir", []) if extra["name"] != "barrier"]
    if not extras:
        return
    size, has_kraus = circuit._nqubits, _has_bare_kraus(circuit)
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    for position, gate in enumerate(circuit._qir):
        for index in gate["index"]:
            first.setdefault(index % size, position)
            last[index % size] = position

    def is_harmless(name: str, position: int, qubit: int) -> bool:
        """A final measurement and a reset of a fresh qubit change nothing."""
        if name == "measure":
            is_clear = is_last and last.get(qubit, -1) < position
        else:
            is_clear = name == "reset" and not has_inputs(circuit)
            is_clear = is_clear and first.get(qubit, position) >= position
        return is_clear and not (has_kraus and _may_meet_kraus(circuit, qubit, name))

    for extra in extras:
        name = extra["name"]
        if name != "detector" and not all(
            is_harmless(name, extra["pos"], index % size) for index in extra["index"]
        ):
            raise NoFinalStateError(
                f"The circuit has a {name} instruction in mid-circuit, which c.state() "
                "leaves out, so it has no single final state. Use cond_measure, mid_measurement or "
                "a noise channel, or build the circuit without the instruction. To follow one "
                "trajectory through measurements and resets of a Circuit, use monitor with seed=."
            )
