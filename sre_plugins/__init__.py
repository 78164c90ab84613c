"""The stabilizer Rényi entropy ("magic") of arrays and of Qiskit and TensorCircuit states."""

from .adapters.chains import MPS
from .adapters.gaussian import GaussianState
from .adapters.qudits import QuditState
from .adapters.sparse import SparseState
from .errors import SREError
from .estimate import Estimate
from .measures import (
    about,
    bell_magic,
    entanglement_entropy,
    estimate_stabilizer_renyi_entropy,
    explain,
    from_big_endian,
    haar_value,
    largest_paulis,
    magic_density,
    magic_witness,
    mana,
    mutual_magic,
    mutual_magic_matrix,
    nonlocal_magic,
    nonstabilizing_power,
    operator_stabilizer_entropy,
    pauli_spectrum,
    robustness_of_magic,
    sample_paulis,
    stabilizer_fidelity,
    stabilizer_nullity,
    stabilizer_renyi_entropy,
    to_numpy,
)
from .strings import PauliStrings
from .trace import MagicTrace
from .version import __version__ as __version__

__all__ = [
    "MPS",
    "Estimate",
    "GaussianState",
    "MagicTrace",
    "PauliStrings",
    "QuditState",
    "SREError",
    "SparseState",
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
