"""Whole calls beside another checkout and beside peers: python -m benchmarks.peers [part ...]

`baseline` and `first_calls` need the variable BASELINE to name the other checkout's folder.
`qilisdk` and `qibo` need those packages. The first runs the same algorithm in C++.
"""

import importlib.util
import os
import statistics
import tempfile

import sre_plugins as sre

from . import states
from .harness import check, in_baseline, in_new_process, race, ratio, report, run_parts, timed

_CALLS = """
    import timeit
    import numpy as np
    import sre_plugins as sre
    try:
        from sre_plugins.core.sums.batch_gradients import batch_gradients
    except ImportError:  # as version 0.3 has it
        from sre_plugins.core.methods.batch import batch_gradients

    def haar(n, *leading):
        psi = np.random.default_rng(0).normal(size=(*leading, 2 << n)).view(complex)
        return psi / np.linalg.norm(psi, axis=-1, keepdims=True)

    def best(state, repeat=15, function=sre.stabilizer_renyi_entropy, **options):
        return min(timeit.repeat(lambda: function(state, **options), number=1, repeat=repeat))

    times = {f"N = {n}": best(haar(n), 100) for n in (8, 9, 10)}
    times |= {f"N = {n}, batch": best(haar(n, 200), batch=True) for n in (8, 9, 10)}
    times |= {f"N = {n}": best(haar(n), repeat) for n, repeat in ((12, 50), (14, 8), (16, 2))}
    real = haar(14).real / np.linalg.norm(haar(14).real)
    times["N = 14, real"] = best(real, 8)
    times["N = 14, single precision"] = best(haar(14), 8, precision="single")
    times |= {f"N = 12, alpha = {alpha}": best(haar(12), alpha=alpha) for alpha in (1, 3)}
    times["N = 12, gradient"] = best(haar(12, 1), function=batch_gradients, alpha=2.0, threads=1)
    print(times)
"""


def baseline() -> None:
    """Time both checkouts in turns, each in a process of its own."""
    if "BASELINE" not in os.environ:
        return
    rounds = [(in_new_process(_CALLS), in_baseline(_CALLS)) for _ in range(3)]
    for name in rounds[0][0]:
        ours, theirs = (min(each[side][name] for each in rounds) for side in (0, 1))
        what = f"{name} ({ours:.3g} s): speed over the baseline"
        report(what, theirs / ours, "x", least=0.95)


def qilisdk() -> None:
    """Race `QTensor.magic`, given a state that is already its own object."""
    if importlib.util.find_spec("qilisdk") is None:
        return
    from qilisdk.core import QTensor

    for n in (3, 4, 5, 6, 8, 10, 12, 14):
        psi = states.haar(n)
        theirs = QTensor(psi.reshape(-1, 1))
        check(f"N = {n}", sre.stabilizer_renyi_entropy(psi), theirs.magic())
        contenders = {
            "ours": timed(sre.stabilizer_renyi_entropy, psi),
            "theirs": timed(theirs.magic),
        }
        times = race(contenders, 101 if n < 10 else 5 if n < 14 else 1)
        what = f"N = {n}: speed over QiliSDK ({statistics.median(times['theirs']):.3g} s)"
        report(what, ratio(times, "theirs", "ours"), "x")


def qibo() -> None:
    """Race `quantum_info.stabilizer_renyi_entropy` on Qibo's default backend."""
    if importlib.util.find_spec("qibo") is None:
        return
    from qibo.quantum_info import stabilizer_renyi_entropy

    for n in (4, 8, 10, 12, 14):
        psi = states.haar(n)
        check(f"N = {n}", sre.stabilizer_renyi_entropy(psi), stabilizer_renyi_entropy(psi, 2))
        contenders = {
            "ours": timed(sre.stabilizer_renyi_entropy, psi),
            "theirs": timed(stabilizer_renyi_entropy, psi, 2),
        }
        times = race(contenders, 21 if n < 10 else 3 if n < 14 else 1)
        what = f"N = {n}: speed over Qibo ({statistics.median(times['theirs']):.3g} s)"
        report(what, ratio(times, "theirs", "ours"), "x")


def first_calls() -> None:
    """Time calls that find nothing compiled."""
    if "BASELINE" not in os.environ:
        return
    calls = {
        "a vector": ("sre.stabilizer_renyi_entropy(np.exp(1j * np.arange(16) ** 2) / 4)", 1.8),
        "a sweep": ("sq.stabilizer_renyi_entropy(ansatz, parameter_values=values)", 1.1),
        "a monitor": ("sq.monitor(ansatz.assign_parameters(values[0]))", 1.1),
    }
    for name, (call, least) in calls.items():
        code = f"""
            import time, numpy as np, sre_plugins as sre, sre_plugins.qiskit as sq
            from qiskit.circuit.library import efficient_su2
            ansatz, values = efficient_su2(4), np.random.default_rng(0).random((20, 32))
            start = time.perf_counter()
            {call}
            print(time.perf_counter() - start)
        """
        with tempfile.TemporaryDirectory() as cache:
            ours, theirs = (
                min(run(code, NUMBA_CACHE_DIR=f"{cache}/{run.__name__}{k}") for k in range(2))
                for run in (in_new_process, in_baseline)
            )
        report(f"{name} ({ours:.3g} s): speed over the baseline", theirs / ours, "x", least=least)


def threads() -> None:
    """Compare two threads with one, on the shortest vectors that use them."""
    for n in (11, 12, 13):
        psi = states.haar(n)
        contenders = {str(k): timed(sre.stabilizer_renyi_entropy, psi, threads=k) for k in (1, 2)}
        report(f"N = {n}: two threads over one", ratio(race(contenders, 201), "1", "2"), "x", 1.7)


if __name__ == "__main__":
    run_parts(baseline, first_calls, threads, qilisdk, qibo)
