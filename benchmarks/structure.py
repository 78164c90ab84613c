"""Exact reduction: python -m benchmarks.structure"""

import statistics
import tempfile

import numpy as np

import sre_plugins as sre
from sre_plugins.calls.options import Options
from sre_plugins.core.kernel.job import RowKind
from sre_plugins.core.reduction.pieces import reduce_state
from sre_plugins.core.reduction.symmetry import rows_to_compute
from sre_plugins.core.rounding import DOUBLE
from sre_plugins.core.vectors import Array

from . import states
from .harness import check, in_new_process, race, ratio, report, seconds_to_refuse, timed


def doped_clifford() -> None:
    """Time the first call of a process, on a vector that it loads from disk."""
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, states.clifford_with_t(np.eye(1, 2**24)[0], t_gates=10))
        taken, memory, nullity = in_new_process(f"""
            import numpy as np, sre_plugins as sre
            from benchmarks.harness import peak_megabytes, seconds
            psi = np.load({file.name!r})
            taken = seconds(lambda: sre.stabilizer_renyi_entropy(psi))
            print((taken, peak_megabytes(), sre.stabilizer_nullity(psi)))
        """)
    report(f"N = 24 Clifford circuit with 10 T gates (nullity {nullity})", taken, "s", most=30)
    report("    peak memory", memory, "MB", most=2000)


def ising_ground_state() -> None:
    """Compare the symmetric ground state with a Haar state."""
    entropy = sre.stabilizer_renyi_entropy
    small = states.ising_ground(15)
    check("the Ising ground state", entropy(small), entropy(small, reduce=False))
    times = race(
        {"Ising": timed(entropy, states.ising_ground(18)), "Haar": timed(entropy, states.haar(18))},
        2,
    )
    report("N = 18 Ising ground state", statistics.median(times["Ising"]), "s")
    report("    speed over a Haar state", ratio(times, "Haar", "Ising"), "x", least=30)


def _search(psi: Array) -> None:
    [piece] = reduce_state(psi, DOUBLE.tolerance(), Options().request.settings)
    rows_to_compute(psi, piece.symmetry, kind=RowKind.PAIRED)


def fruitless_search() -> None:
    """Time the search by itself, since its cost is far below the noise of a whole run."""
    for n in (12, 14, 16):
        psi = states.haar(n)
        whole = timed(sre.stabilizer_renyi_entropy, psi, reduce=False)
        times = race({"search": timed(_search, psi), "whole": whole}, 101 if n < 16 else 5)
        report(
            f"N = {n}: search on a Haar state",
            100 * ratio(times, "search", "whole"),
            "%",
            most=3 if n >= 14 else None,
        )


def refusal() -> None:
    """Time how long a generic state over the limit takes to be refused."""
    taken = seconds_to_refuse(sre.stabilizer_renyi_entropy, states.haar(25))
    report("N = 25 Haar state refused after", taken, "s")


if __name__ == "__main__":
    fruitless_search()
    ising_ground_state()
    doped_clifford()
    refusal()
