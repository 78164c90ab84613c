"""States with few amplitudes, as bit strings."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.vectors import Array
from ..errors import SREError, zero_state
from ..states.source import Source
from ..states.sparse import sparse_source


def _is_a_number(value: Any) -> bool:
    """An entry of a JAX or torch array is one too."""
    return isinstance(value, numbers.Complex) or (
        hasattr(value, "__complex__") and np.ndim(value) == 0
    )


class SparseState:
    """A state with few amplitudes on any number of qubits, which every function takes as a vector.

        psi = sum over the strings s of amplitudes[s] |s>

    M_2 of K strings takes about K^2 steps. Other orders need strings that span at most about 30
    dimensions under XOR.

    Args:
        amplitudes: Bit strings of one length, with qubit 0 rightmost, and their amplitudes.
            `Statevector.to_dict()` gives such a dict. They are copied.

    Example:
        >>> import sre_plugins as sre
        >>> w_state = sre.SparseState({f"{1 << k:0100b}": 0.1 for k in range(100)})
        >>> round(sre.stabilizer_renyi_entropy(w_state), 6)  # log2(100^3 / 694)
        10.492777
    """

    def __init__(self, amplitudes: Mapping[str, complex]) -> None:
        if not isinstance(amplitudes, Mapping):
            raise SREError(
                f"SparseState takes a dict of bit strings, not a {type(amplitudes).__name__}."
            )
        if not amplitudes:
            raise zero_state()
        first = next(iter(amplitudes))
        for string, amplitude in amplitudes.items():
            if not isinstance(string, str) or not string or string.strip("01"):
                raise SREError(
                    f"The key {string!r} is no string of 0s and 1s. Write an index k on N qubits "
                    'as format(k, f"0{N}b"), and leave out any spaces.'
                )
            if len(string) != len(first):
                raise SREError(f"The strings {first!r} and {string!r} differ in length. Pad them.")
            if not _is_a_number(amplitude):
                raise SREError(f"The amplitude of {string!r} is {amplitude!r}. Pass a number.")
        self.strings: tuple[str, ...] = tuple(map(str, amplitudes))
        values = np.array(list(amplitudes.values()))
        self.amplitudes: Array = values if values.dtype.kind in "fc" else values.astype(complex)

    def __repr__(self) -> str:
        return f"<SparseState of {len(self.strings[0])} qubits, {len(self.strings)} amplitudes>"


def adapt(state: SparseState) -> Source:
    """Return the source of a `SparseState`."""
    letters = np.frombuffer("".join(state.strings).encode(), np.uint8)
    bits = letters.reshape(len(state.strings), -1)[:, ::-1] == ord("1")
    return sparse_source(bits, state.amplitudes)
