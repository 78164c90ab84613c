"""Chains: python -m benchmarks.mps [speed] [peer] [calibration] [variations] [witness] [traps]"""

import functools
import math
import pickle
import tempfile

import numpy as np

import sre_plugins as sre
from sre_plugins.calls.options import Options
from sre_plugins.core.factor import Goal
from sre_plugins.core.mps.chain import Chain
from sre_plugins.core.mps.compression import compressed
from sre_plugins.core.mps.estimator import chain_sampling
from sre_plugins.core.rounding import DOUBLE
from sre_plugins.core.vectors import Array
from tests import chains as known
from tests.reference import w_magic

from . import chains
from .harness import check, in_new_process, report, report_coverage, run_parts, seconds

SEEDS, TRAP_SEEDS, TARGET_BITS = 100, 20, 0.1
MEASURE = """
    import pickle, sre_plugins as sre
    from benchmarks import harness
    from tests import chains
    warm_up = sre.MPS(chains.random_chain(30, 9, real=True))
    sre.estimate_stabilizer_renyi_entropy(warm_up, target_error=1)
    state, results = sre.MPS({tensors}), []
    taken = harness.seconds(lambda: results.append(sre.{call}))
    print((taken, harness.peak_megabytes(), float(results[0]), getattr(results[0], "stderr", 0)))
"""


def speed() -> None:
    """Time the exact contraction and the estimator, each in a process of its own."""
    for length, bond, limit in ((1000, 4, 2), (100, 8, 15), (100, 10, 120)):
        tensors, call = f"chains.random_chain({length}, {bond})", "stabilizer_renyi_entropy(state)"
        taken, memory, *_ = in_new_process(MEASURE.format(tensors=tensors, call=call))
        report(f"exact, {length} sites at bond {bond}", taken, "s", most=limit)
        report("    peak memory", memory, "MB", most=2000)
    for length, bond, target, limit in ((100, 16, 0.01, 5), (200, 64, 0.05, 180)):
        with tempfile.NamedTemporaryFile() as file:
            pickle.dump(chains.critical_ising(length, bond), file)
            file.flush()
            tensors = f"pickle.load(open({file.name!r}, 'rb'))"
            call = f"estimate_stabilizer_renyi_entropy(state, target_error={target}, seed=0)"
            taken, memory, value, error = in_new_process(MEASURE.format(tensors=tensors, call=call))
        what = f"critical Ising, {length} sites at bond {bond}, to {target} bits"
        report(what, taken, "s", most=limit)
        report("    peak memory", memory, "MB", most=2000)
        report("    standard error", error, "bits", most=target)
        check(what, value, known.critical_ising_magic(length), 5 * error + 0.01)
        report("    minus the closed form", value - known.critical_ising_magic(length), "bits")


def peer() -> None:
    """Compare true errors with those of qtealeaves, which samples Pauli strings independently."""
    from qtealeaves.convergence_parameters import TNConvergenceParameters
    from qtealeaves.emulator import MPS

    tensors, truth = chains.critical_ising(100, 16), known.critical_ising_magic(100)
    theirs = MPS.from_tensor_list(
        [t.astype(complex) for t in tensors], TNConvergenceParameters(max_bond_dimension=16)
    )
    contenders = {
        "qtealeaves": lambda _: np.ravel(theirs.meas_magic(2, 500, precision=80))[0] / math.log(2),
        "sre_plugins": lambda seed: sre.estimate_stabilizer_renyi_entropy(
            sre.MPS(tensors), seed=seed
        ),
    }
    costs = {}
    for name, run in contenders.items():
        values: list[float] = []
        taken = (
            seconds(lambda run=run, values=values: values.extend(float(run(k)) for k in range(3)))
            / 3
        )
        error = math.sqrt(np.mean((np.array(values, float) - truth) ** 2))
        print(name, np.round(values, 3), "for", round(truth, 3))
        report(f"{name}: root-mean-square error in {taken:.1f} s", error, "bits")
        costs[name] = taken * error**2
    ratio = costs["qtealeaves"] / costs["sre_plugins"]
    report("speed at equal error, if theirs fell as 1/sqrt(time)*", ratio, "x", least=1000)


def _miss(chain: Chain, alpha: float, truth: float, is_witness: bool, seed: int) -> float:
    """Return an estimate's miss in standard errors."""
    goal, settings = (
        Goal(TARGET_BITS * math.log(2), None, 2.0 * is_witness),
        Options(threads=1).request.settings,
    )
    # The public function would contract most of these exactly.
    [value], [error], _ = chain_sampling(chain, (alpha,), goal).run(
        goal, np.random.default_rng(seed), settings
    )
    return (value - truth * math.log(2)) / error


def _report_coverage(
    name: str,
    tensors: list[Array],
    truth: float | None,
    alpha: float = 2.0,
    kept: tuple[int, ...] | None = None,
    seeds: int = SEEDS,
    is_witness: bool = False,
) -> None:
    """Count how often the truth lies within two errors, under the stopping rule."""
    truth = truth or sre.stabilizer_renyi_entropy(sre.MPS(tensors), alpha, qubits=kept)
    chain = compressed(tensors, DOUBLE)._replace(kept=kept)
    report_coverage(name, functools.partial(_miss, chain, alpha, truth, is_witness), seeds)


def calibration() -> None:
    families = chains.families(100)
    families["critical Ising"] = chains.critical_ising(100, 16), known.critical_ising_magic(100)
    for name, (tensors, truth) in families.items():
        _report_coverage(name, tensors, truth)


def variations() -> None:
    """Calibrate higher orders and halves of the chain, on the W state and a cat."""
    w, branches = known.w_chain(100), known.late_winner(100, 30)
    cat = known.in_random_gauge(known.cat(branches))
    for alpha in (3, 4):
        _report_coverage(f"W, order {alpha}", w, w_magic(100, alpha), alpha)
        _report_coverage(f"cat, order {alpha}", cat, known.cat_magic(branches, alpha=alpha), alpha)
    for name, tensors in {"W": w, "cat": cat}.items():
        for part, kept in {"middle half": range(25, 75), "even sites": range(0, 100, 2)}.items():
            _report_coverage(f"{name}, {part}", tensors, None, kept=tuple(kept))


def witness() -> None:
    """Calibrate the witness of half of a chain."""
    kept, cat = tuple(range(15, 45)), known.in_random_gauge(known.cat(known.late_winner(60, 20)))
    states = {"W": known.w_chain(60), "cat": cat, "random, bond 4": known.random_chain(60, 4)}
    for name, tensors in states.items():
        truth = sre.magic_witness(sre.MPS(tensors), qubits=kept)
        _report_coverage(f"witness of {name}", tensors, truth, kept=kept, is_witness=True)


def traps() -> None:
    """Calibrate on light branches, faint magic and cross terms."""
    for name, trap in chains.traps().items():
        _report_coverage(name, *trap, seeds=TRAP_SEEDS)


if __name__ == "__main__":
    run_parts(speed, peer, calibration, variations, witness, traps)
