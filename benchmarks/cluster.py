"""Dask, checkpoints and the cost of large rows: python -m benchmarks.cluster"""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

from distributed import Client, LocalCluster

import sre_plugins as sre
from sre_plugins.core.sums.checkpoint import Checkpoint
from sre_plugins.core.vectors import Array

from . import states
from .harness import check, race, ratio, report, seconds, timed
from .kernel import sampled_rows


def with_new_checkpoint(psi: Array) -> None:
    """Run once, saving to a file that does not exist yet."""
    with tempfile.TemporaryDirectory() as folder:
        sre.stabilizer_renyi_entropy(psi, checkpoint=Path(folder, "run.json"))


def share_spent_on_checkpoints(psi: Array) -> float:
    """Add up the time inside the checkpoint's methods, which the noise of whole runs hides."""
    spent = []

    def clocked(method: Callable[..., object]) -> Callable[..., object]:
        def wrapper(*args: object) -> object:
            start = time.perf_counter()
            result = method(*args)
            spent.append(time.perf_counter() - start)
            return result

        return wrapper

    methods = {
        name: clocked(getattr(Checkpoint, name))
        for name in ("__init__", "saved_states", "load", "start", "save")
    }
    with mock.patch.multiple(Checkpoint, **methods):
        total = seconds(lambda: with_new_checkpoint(psi))
    return sum(spent) / total


def main() -> None:
    """Race two workers and a checkpointed run with a plain one, then project to larger sizes."""
    psi, entropy = states.haar(18), sre.stabilizer_renyi_entropy
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        small = states.haar(14)
        check("Dask", entropy(small, executor=client), entropy(small), 0)
        times = race(
            {"local": timed(entropy, psi, threads=2), "Dask": timed(entropy, psi, executor=client)},
            3,
        )
    report(
        "N = 18: two Dask workers, share of two threads' speed",
        100 * ratio(times, "local", "Dask"),
        "%",
        least=85,
    )
    report("N = 18: time spent on checkpoints", 100 * share_spent_on_checkpoints(psi), "%", most=1)
    for n in (22, 24, 26):
        whole = statistics.median(race({"rows": sampled_rows(n)}, 3)["rows"])
        report(f"N = {n}: one row on one of two busy cores", 2 * whole / 2 ** (n - 1), "s")
        report("    projected for M2", 2 * whole / 3600, "core hours")


if __name__ == "__main__":
    main()
