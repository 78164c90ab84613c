"""The public functions, each written once for every kind of input."""

from .about import about
from .bell import bell_magic
from .bipartite import mutual_magic, nonlocal_magic
from .density import magic_density
from .entanglement import entanglement_entropy
from .entropy import stabilizer_renyi_entropy
from .estimator import estimate_stabilizer_renyi_entropy
from .explain import explain
from .fidelity import stabilizer_fidelity
from .mana import mana
from .matrix import mutual_magic_matrix
from .operators import operator_stabilizer_entropy
from .power import nonstabilizing_power
from .related import (
    from_big_endian,
    haar_value,
    pauli_spectrum,
    stabilizer_nullity,
    to_numpy,
)
from .robustness import robustness_of_magic
from .strings import largest_paulis, sample_paulis
from .witness import magic_witness

__all__ = [
    "about",
    "bell_magic",
    "entanglement_entropy",
    "estimate_stabilizer_renyi_entropy",
    "explain",
    "from_big_endian",
    "haar_value",
    "largest_paulis",
    "magic_density",
    "magic_witness",
    "mana",
    "mutual_magic",
    "mutual_magic_matrix",
    "nonlocal_magic",
    "nonstabilizing_power",
    "operator_stabilizer_entropy",
    "pauli_spectrum",
    "robustness_of_magic",
    "sample_paulis",
    "stabilizer_fidelity",
    "stabilizer_nullity",
    "stabilizer_renyi_entropy",
    "to_numpy",
]
