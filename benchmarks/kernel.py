"""The exact kernel beside its baselines: python -m benchmarks.kernel"""

import statistics
import tempfile
from collections.abc import Callable

import numpy as np

import sre_plugins as sre
from sre_plugins.core.kernel.job import RowJob, RowKind, Rows
from sre_plugins.core.rounding import DOUBLE
from sre_plugins.core.running.runner import moments_by_group
from sre_plugins.core.vectors import normalised

from . import baselines, states
from .harness import check, in_new_process, race, ratio, report, seconds, timed

SIZES = (12, 14, 16, 18, 20)
LARGEST_FULL_RUN = 16


def sampled_rows(n: int, kind: RowKind = RowKind.PAIRED) -> Callable[[], float]:
    """Time about half a second's worth of rows, and scale up."""
    job = RowJob(
        normalised(states.haar(n).real) if kind is RowKind.QUARTERED else states.haar(n),
        (2.0,),
        DOUBLE.noise,
        DOUBLE,
        kind=kind,
    )
    total, count = kind.count(2**n), min(kind.count(2**n), max(64, 2**30 >> n))
    # Runs of consecutive rows, as in a whole computation, from evenly spaced places.
    runs = 4 if count < total else 1
    starts = (2 * np.arange(runs) + 1) * (total - count // runs) // (2 * runs)
    rows = Rows(count, np.add.outer(starts, np.arange(count // runs)).ravel())
    return lambda: seconds(lambda: moments_by_group(job, rows, None)) * total / count


def against_baselines(n: int, slow_ones: bool = True) -> dict[str, list[float]]:
    """Race the kernel with C and L, and with A and B where they take seconds rather than hours."""
    psi = states.haar(n)
    times = race(
        {
            "ours": timed(sre.stabilizer_renyi_entropy, psi)
            if n <= LARGEST_FULL_RUN
            else sampled_rows(n),
            "C": lambda: baselines.bare_transforms(n, min(2**n, 2**28 >> n)),
            "ordinary rows": sampled_rows(n, kind=RowKind.ORDINARY),
            "L": lambda: baselines.arithmetic_limit(n),
        },
        rounds=31 if n < 16 else 7,
    )
    if slow_ones and n <= 16:
        slow = {"A": lambda: baselines.plain_numba(psi, 1 if n < 16 else 32)}
        times |= race(slow | ({"B": lambda: baselines.built_in(psi)} if n < 16 else {}), rounds=3)
    return times


def scaling() -> dict[int, dict[str, float]]:
    """Print the main table and its targets."""
    results = {n: against_baselines(n) for n in SIZES}
    medians = {n: {k: statistics.median(v) for k, v in results[n].items()} for n in SIZES}
    print("Seconds; ours is scaled up from sampled rows above N = 16, and A at N = 16.")
    print("| N | " + " | ".join(map(str, SIZES)) + " |")
    for name in ("ours", "ordinary rows", "A", "B", "C", "L"):
        cells = (f"{medians[n][name]:.3g}" if name in medians[n] else "" for n in SIZES)
        print(f"| {name} | " + " | ".join(cells) + " |")
    report("peak additions of one core", baselines.peak_additions() / 1e9, "G/s")
    report("N = 14: speed over A", medians[14]["A"] / medians[14]["ours"], "x", least=25)
    report("N = 14: speed over B", medians[14]["B"] / medians[14]["ours"], "x", least=35)
    for n in SIZES:
        report(
            f"N = {n}: speed over C",
            ratio(results[n], "C", "ours"),
            "x",
            least=2.2 if n == 20 else 1.5,
        )
    for n in SIZES:
        report(f"N = {n}: share of L", 100 * ratio(results[n], "L", "ours"), "%")
    return medians


def variants(n: int) -> None:
    """Compare threads, real states, single precision and other orders with the plain call."""
    psi, entropy = states.haar(n), sre.stabilizer_renyi_entropy
    orders = {3: 1.2, 4: 1.2, 1: 3, 1.1: 3, 0.5: 3, 2.5: 3}  # the most over ordinary rows
    check("paired rows", entropy(psi), entropy(psi, [2, 3])[0])
    check("single precision", entropy(psi, precision="single"), entropy(psi), 1e-5)
    contenders = {
        "plain": timed(entropy, psi),
        "one thread": timed(entropy, psi, threads=1),
        "real": timed(entropy, normalised(psi.real) * np.exp(0.3j)),
        "single": timed(entropy, psi, precision="single"),
        "ordinary": sampled_rows(n, kind=RowKind.ORDINARY),
    }
    times = race(contenders | {str(a): timed(entropy, psi, a) for a in orders}, 21 if n < 16 else 3)
    report(f"N = {n}: all threads over one", ratio(times, "one thread", "plain"), "x", least=1.8)
    report(f"N = {n}: real state over complex", ratio(times, "plain", "real"), "x", least=3.5)
    report(
        f"N = {n}: single precision over double", ratio(times, "plain", "single"), "x", least=1.7
    )
    for alpha, most in orders.items():
        what = f"N = {n}: time of alpha = {alpha} over alpha = 2"
        report(what, ratio(times, str(alpha), "plain"), "x")
        report("    on ordinary rows", ratio(times, str(alpha), "ordinary"), "x", most=most)


def large_real_state() -> None:
    """Compare sampled rows, where whole runs would be too slow to repeat."""
    times = race({"complex": sampled_rows(18), "real": sampled_rows(18, kind=RowKind.QUARTERED)}, 7)
    report("N = 18: real state over complex*", ratio(times, "complex", "real"), "x", least=3.3)


def past_the_cache() -> None:
    """Compare a string's cost with that at N = 16, and with what its memory traffic alone takes."""
    for n in (20, 22, 24):
        contenders = {"16": sampled_rows(16), "ours": sampled_rows(n)}
        times = race(contenders | {"M": lambda n=n: baselines.memory_traffic(n)}, 5)
        speed = 4 ** (n - 16) * ratio(times, "16", "ours")
        report(
            f"N = {n}: speed of a string over N = 16*", speed, "x", least=0.45 if n == 22 else None
        )
        report(
            "    share of the time that its traffic alone takes",
            100 * ratio(times, "M", "ours"),
            "%",
        )


def avx2() -> None:
    """Compile for AVX2 only. C is the same library as before."""
    for n in (14, 16):
        code = f"""
            from benchmarks.kernel import against_baselines, ratio
            print(ratio(against_baselines({n}, slow_ones=False), "C", "ours"))
        """
        speed = in_new_process(code, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
        report(f"N = {n}: speed over C, compiled for AVX2", speed, "x", least=1.0)


def overheads() -> None:
    """Measure compilation, start-up, a tiny call and memory."""
    first_call = """
        import time
        start = time.perf_counter()
        import sre_plugins as sre
        sre.stabilizer_renyi_entropy([0.5, 0.5, 0.5, 0.5j])
        print(time.perf_counter() - start)
    """
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (in_new_process(first_call, NUMBA_CACHE_DIR=cache) for _ in range(6))
    report("import and first call ever", cold, "s", most=10)
    report("import and first call in a later process", statistics.median(warm), "s", most=1.5)
    psi = states.haar(4)
    calls = [seconds(lambda: sre.stabilizer_renyi_entropy(psi)) for _ in range(20000)]
    report("warm call on 4 qubits", 1e6 * statistics.median(calls), "us", most=100)
    memory = """
        import sre_plugins as sre
        from benchmarks import harness, states
        sre.stabilizer_renyi_entropy(states.haar(18))
        print(harness.peak_megabytes())
    """
    report("N = 18: peak memory of the process", in_new_process(memory), "MB", most=400)


if __name__ == "__main__":
    overheads()
    variants(14)
    variants(16)
    large_real_state()
    past_the_cache()
    avx2()
    scaling()
