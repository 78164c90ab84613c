"""Real pools, a real Dask cluster on loopback, and real MPI ranks."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import dask
import distributed
import pytest
from distributed import Client, LocalCluster
from qiskit.circuit.random import random_circuit

import sre_plugins as sre
from sre_plugins import qiskit as sq

from ... import reference as ref
from ...conftest import ROOT, python_command


def local_cluster(workers, processes=True):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=60,
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
    elif request.param == "threads":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool


def everything(**options):
    return [
        sre.stabilizer_renyi_entropy(ref.haar(14), **options),
        sre.stabilizer_renyi_entropy(ref.haar(14), threads=2, precision="single", **options),
        sre.stabilizer_renyi_entropy(ref.w_state(14), [0.5, 1, 2], **options).tolist(),
        sre.stabilizer_renyi_entropy(ref.mixed(5), **options),
        sre.stabilizer_renyi_entropy(ref.haar(8), **options),
        sre.estimate_stabilizer_renyi_entropy(ref.haar(14), seed=0, **options),
        sq.monitor(random_circuit(4, 4, seed=0), **options).to_dict(),
    ]


@pytest.mark.slow
def test_same_bits_as_a_local_run(executor):
    assert everything(executor=executor) == everything()


def test_dask_gets_the_state_once(client):
    class CountingClient(Client):
        scatters = 0

        def scatter(self, *arguments, **options):
            self.scatters += 1
            return super().scatter(*arguments, **options)

    with CountingClient(client.scheduler.address, set_as_default=False) as counting:
        sre.stabilizer_renyi_entropy(ref.haar(15), executor=counting)
        sre.estimate_stabilizer_renyi_entropy(ref.haar(15), executor=counting)
        assert counting.scatters == 2


def test_progress(client, capsys):
    sre.stabilizer_renyi_entropy(ref.haar(13), executor=client, progress=True)
    assert "100%" in capsys.readouterr().err


class CountingPool(ThreadPoolExecutor):
    def __init__(self, interrupt_at=None):
        super().__init__(1)
        self.futures, self.most_pending, self.interrupt_at = [], 0, interrupt_at

    def submit(self, *arguments):
        if len(self.futures) == self.interrupt_at:
            raise KeyboardInterrupt
        self.futures.append(super().submit(*arguments))
        self.most_pending = max(self.most_pending, sum(not f.done() for f in self.futures))
        return self.futures[-1]


@pytest.mark.slow
def test_tasks_in_flight_are_bounded_and_cancelled_on_ctrl_c():
    with CountingPool(interrupt_at=5) as pool:
        with pytest.raises(KeyboardInterrupt):
            sre.stabilizer_renyi_entropy(ref.haar(18), executor=pool)
        assert pool.most_pending <= 3
        assert any(future.cancelled() for future in pool.futures)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def task_states(client):
    return client.run_on_scheduler(
        lambda dask_scheduler: [t.state for t in dask_scheduler.tasks.values()]
    )


def once_busy(client, action):
    def act():
        wait_until(lambda: "processing" in task_states(client))
        action()

    wait_until(lambda: not task_states(client))
    thread = threading.Thread(target=act)
    thread.start()
    return thread


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_leaves_the_client_usable(client):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    thread = once_busy(client, lambda: os.kill(os.getpid(), signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt):
            sre.stabilizer_renyi_entropy(ref.haar(20), executor=client)
    finally:
        thread.join()
        signal.signal(signal.SIGINT, previous)
    wait_until(lambda: "processing" not in task_states(client))
    assert sre.stabilizer_renyi_entropy(ref.T_STATE, executor=client) == pytest.approx(ref.T_MAGIC)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("workers", [2, 1])
def test_a_worker_killed_mid_run(workers):
    psi = ref.haar(16)
    with local_cluster(workers) as cluster, Client(cluster, set_as_default=False) as client:
        victim = min(client.run(os.getpid).values())
        thread = once_busy(client, lambda: os.kill(victim, signal.SIGKILL))
        value = sre.stabilizer_renyi_entropy(psi, executor=client)
        thread.join()
        assert victim not in client.run(os.getpid).values()
    assert value == sre.stabilizer_renyi_entropy(psi)


@pytest.mark.slow
def test_mpi_ranks(tmp_path):
    pytest.importorskip("mpi4py")
    launcher = shutil.which(
        "mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    )
    if launcher is None:
        pytest.skip("needs mpiexec")
    script = tmp_path / "run.py"
    code = """
        from mpi4py.futures import MPIPoolExecutor
        if __name__ == "__main__":
            with MPIPoolExecutor() as pool:
                print(pool.num_workers, sre.stabilizer_renyi_entropy(ref.haar(15), executor=pool))
    """
    script.write_text(python_command(code)[-1])
    command = [launcher, "-n", "3", sys.executable, "-m", "mpi4py.futures", str(script)]
    # Loopback and shared memory keep the ranks off the network.
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "UCX_TLS": "sm,self",
        "FI_PROVIDER": "shm",
        "HYDRA_IFACE": "lo",
    }
    output = subprocess.check_output(command, env=environment, text=True, timeout=200)
    assert output.split()[-2:] == ["2", repr(sre.stabilizer_renyi_entropy(ref.haar(15)))]


def in_time(function):
    """Return what a call gives, without hanging the tests if it never does."""
    future = Future()

    def run():
        try:
            future.set_result(function())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future.result(timeout=90)


def test_an_adaptive_cluster_that_starts_empty():
    psi = ref.haar(10)
    with (
        local_cluster(0, processes=False) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        value = in_time(lambda: sre.stabilizer_renyi_entropy(psi, executor=client))
    assert value == sre.stabilizer_renyi_entropy(psi)


def test_a_task_that_passes_its_own_client():
    def task(psi):
        plain = sre.stabilizer_renyi_entropy(psi, executor=distributed.get_client())
        with distributed.worker_client() as own:
            return plain, sre.stabilizer_renyi_entropy(psi, executor=own)

    psi = ref.haar(10)
    with local_cluster(1, processes=False) as cluster, Client(cluster) as client:
        assert client.submit(task, psi).result(90) == (sre.stabilizer_renyi_entropy(psi),) * 2


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 0])
def test_a_lost_scheduler(workers):
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "2s"})  # when closing
    with impatient, local_cluster(workers, processes=False) as cluster:
        client = Client(cluster.scheduler_address, timeout=2, set_as_default=False)

        def lose():
            wait_until(lambda: cluster.scheduler.tasks)
            time.sleep(0.5)
            cluster.sync(cluster.scheduler.close)

        (thread := threading.Thread(target=lose)).start()
        for _ in range(2):  # during a run, and before one
            with pytest.raises(sre.SREError, match="lost its scheduler"):
                in_time(lambda: sre.stabilizer_renyi_entropy(ref.haar(19), executor=client))
        thread.join()
        client.close()


def claim_version(version):
    sre.__version__ = version


@pytest.mark.slow
def test_a_worker_on_another_version(client):
    context = multiprocessing.get_context("spawn")
    client.run(claim_version, "0.0.1")
    try:
        with ProcessPoolExecutor(1, context, claim_version, ["0.0.1"]) as pool:
            for executor in (client, pool):
                with pytest.raises(sre.SREError, match=r"version 0\.0\.1.*same version"):
                    sre.stabilizer_renyi_entropy(ref.haar(10), executor=executor)
    finally:
        client.run(claim_version, sre.__version__)
