"""Wide circuits as chains: python -m benchmarks.wide [evolution] [everyday] [refusal] [cutoff]"""

import re
import statistics
import tempfile
import warnings
from collections.abc import Iterator

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

import sre_plugins as sre
from sre_plugins.adapters import adapt
from sre_plugins.calls.options import Options
from tests.circuits import everyday as circuits

from .harness import check, in_new_process, race, ratio, report, run_parts, seconds, timed

AS_A_CHAIN = "matrix_product_state"


def _evolve(circuit: QuantumCircuit, cutoff: float | None) -> None:
    """Read, rewrite and run a circuit, and bring its state to the form that is measured."""
    request = Options(method=AS_A_CHAIN, cutoff=cutoff, target_error=0.1).request
    adapt(circuit).form.decide(request)


def evolution() -> None:
    """Race Aer's matrix product states on circuits that are chains already."""
    cases = {
        "two-layer ansatz, 1,000 qubits": (circuits.ansatz(1000, 2, "reverse_linear"), None),
        "four-layer ansatz, 200 qubits": (circuits.ansatz(200, 4, "pairwise"), None),
        "20 steps of XXZ, 50 qubits": (circuits.xxz(50, 20), 1e-8),
    }
    for name, (circuit, cutoff) in cases.items():
        # Aer's own estimate of the memory ignores truncation.
        aer = AerSimulator(
            method=AS_A_CHAIN,
            max_memory_mb=-1,
            matrix_product_state_truncation_threshold=cutoff or 1e-16,
        )
        saving = circuit.copy()
        saving.save_matrix_product_state()
        theirs = aer.run(saving).result().data()[AS_A_CHAIN]
        pair = [
            sre.stabilizer_renyi_entropy(s, qubits=[20, 21], cutoff=cutoff)
            for s in (circuit, theirs)
        ]
        check(name, *pair, 1e-3 if cutoff else 1e-6)
        contenders = {
            "ours": timed(_evolve, circuit, cutoff),
            "Aer": timed(lambda aer=aer, saving=saving: aer.run(saving).result()),
        }
        times = race(contenders, rounds=5)
        report(name, statistics.median(times["ours"]), "s")
        report("    over Aer", ratio(times, "ours", "Aer"), "x", most=1.5 if "1,000" in name else 3)


def everyday() -> None:
    """Estimate to 0.1 bits, and compare with the same state in a form that needs no rewriting."""
    ansatz = circuits.ansatz(50, 2, "pairwise")
    expected = sre.stabilizer_renyi_entropy(ansatz)
    for level in range(4):
        routed = circuits.on_heavy_hex(circuits.shuffled(ansatz), 7, level)
        check(f"level {level}", sre.stabilizer_renyi_entropy(routed), expected, 1e-7)
        taken = seconds(lambda routed=routed: sre.stabilizer_renyi_entropy(routed))
        report(f"50-qubit ansatz, shuffled and routed at level {level}, exactly", taken, "s")
    cases = {
        "two kicked Ising steps, heavy hex of 115": (
            circuits.kicked(circuits.heavy_hex(7), 2),
            None,
        ),
        "10 steps of XXZ, 50 qubits": (circuits.xxz(50, 10), 1e-8),
    }
    estimate = sre.estimate_stabilizer_renyi_entropy
    for name, (circuit, cutoff) in cases.items():
        report(
            name, timed(estimate, circuit, target_error=0.1, seed=0, cutoff=cutoff)(), "s", most=120
        )


def refusal() -> None:
    """Time hopeless circuits on a first use, with nothing compiled."""
    for circuit in (
        "frame.doped(100, 150, 2)",
        "frame.brickwork(100, 20)",
        "everyday.xxz(50, 30)",
        "everyday.on_heavy_hex(everyday.xxz(50, 30, 0.4), 7, 2)",
    ):
        code = f"""
            import sre_plugins as sre
            from benchmarks import frame, harness
            from tests.circuits import everyday
            print(harness.seconds_to_refuse(sre.estimate_stabilizer_renyi_entropy, {circuit}))
        """
        with tempfile.TemporaryDirectory() as cache:
            report(f"refusing {circuit}", in_new_process(code, NUMBA_CACHE_DIR=cache), "s", most=10)


def _truncated(circuit: QuantumCircuit, alpha: float, cutoff: float) -> tuple[float, float]:
    """Return the exact entropy of the truncated state, and the standard error of its truncation."""
    options = {"method": AS_A_CHAIN, "cutoff": cutoff}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = sre.stabilizer_renyi_entropy(circuit, alpha, **options)
    told = re.search(r"up to about (\S+) bits", "".join(str(each.message) for each in caught))
    return value, float(told[1]) / 2 if told else 0.0


def _short_chains() -> Iterator[tuple[QuantumCircuit, float, float]]:
    """Yield circuits of 12 or 14 qubits, each with an order and its exact entropy."""
    for circuit in (
        circuits.xxz(14, 20),
        circuits.xxz(14, 60),
        circuits.xxz(12, 50, 0.005),
        circuits.xxz(12, 400, 0.0005),
        circuits.kicked(circuits.line(14), 12, 0.3),
        circuits.kicked(circuits.line(12), 40, 0.015, 0.02),
        circuits.weakly_coupled(12, 20, 0.0015),
        circuits.weakly_coupled(12, 10, 0.015),
        circuits.ansatz(14, 6, "pairwise"),
        circuits.qaoa([*circuits.line(14), (0, 13)], 3),
        circuits.tilted_ising(14, 1.0),
    ):
        for alpha in (1, 2, 3):
            yield circuit, alpha, sre.stabilizer_renyi_entropy(circuit, alpha)


def _long_chains() -> Iterator[tuple[QuantumCircuit, float, float]]:
    """Do the same for short quenches on 100 to 1,000 qubits, whose M2 is linear in the length."""
    for build in (
        lambda width: circuits.kicked(circuits.line(width), 8, 0.1, 0.1),
        lambda width: circuits.kicked(circuits.line(width), 2, 0.8, 0.6),
        lambda width: circuits.xxz(width, 20, 0.005),
        lambda width: circuits.xxz(width, 100, 0.0005),
        lambda width: circuits.weakly_coupled(width, 20, 0.0015),
        lambda width: circuits.weakly_coupled(width, 10, 0.015),
    ):
        short, longer = (sre.stabilizer_renyi_entropy(build(width)) for width in (12, 14))
        for width in (100, 1000):
            yield build(width), 2, longer + (width - 14) / 2 * (longer - short)


def cutoff() -> None:
    """Compare the entropies of truncated states with the true ones, and with what is allowed."""
    for name, cases in (("short", list(_short_chains())), ("long", list(_long_chains()))):
        for weight in (1e-4, 1e-6, 1e-8, 1e-10):
            shares = []
            for circuit, alpha, truth in cases:
                value, allowed = _truncated(circuit, alpha, weight)
                shares.append(abs(value - truth) / (allowed + 1e-8 * circuit.num_qubits))
            what = f"{name} chains, cutoff {weight:g}: median shift in errors"
            report(what, statistics.median(shares))
            report("    largest shift", max(shares), most=2)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "max_bond or cutoff truncated")
    run_parts(evolution, everyday, refusal, cutoff)
