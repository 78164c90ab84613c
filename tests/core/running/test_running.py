"""Threads, forks, interrupts and progress bars."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

import sre_plugins as sre
from sre_plugins.core.running import threads
from sre_plugins.core.running.cgroups import cpu_limits
from sre_plugins.core.running.memory import fits_in_memory

from ... import reference as ref
from ...conftest import ROOT, python_command, run_python, start_python

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX processes")


def test_same_bits_for_any_thread_count():
    output = run_python(
        """
        for threads in (1, 2, 3, 7, None):
            print([
                sre.stabilizer_renyi_entropy(state, alpha, threads=threads, precision=p).tolist()
                for state in (ref.haar(13), ref.w_state(15), ref.mixed(10))
                for alpha, p in [([2], "double"), ([2], "single"), ([1, 3], "double")]
            ])
        """,
        NUMBA_NUM_THREADS="7",
    )
    assert len(output.splitlines()) == 5
    assert len(set(output.splitlines())) == 1


def test_thread_limits_are_respected():
    output = run_python(
        """
        import threading, numba
        started = set()
        threading.setprofile(lambda *_: started.add(threading.get_ident()))
        def count(**options):
            started.clear()
            sre.stabilizer_renyi_entropy(ref.haar(14), **options)
            print(1 + len(started))
        count(), count(threads=1), count(threads=2), count(threads=9)
        numba.set_num_threads(2)
        count()
        """,
        NUMBA_NUM_THREADS="3",
    )
    assert output.split() == ["3", "1", "2", "3", "2"]


def test_calls_from_several_threads():
    states = [ref.haar(12, seed) for seed in range(12)]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(sre.stabilizer_renyi_entropy, states))
    assert together == [sre.stabilizer_renyi_entropy(state) for state in states]


@posix_only
def test_a_forked_pool_after_a_parallel_call():
    output = run_python("""
        import multiprocessing
        states = [ref.haar(13, seed) for seed in range(4)]
        here = [sre.stabilizer_renyi_entropy(state) for state in states]
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(sre.stabilizer_renyi_entropy, states) == here)
    """)
    assert output.strip() == "True"


@pytest.mark.slow
@posix_only
def test_ctrl_c_ends_a_run_of_hours():
    code = """
        import signal, threading
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            sre.stabilizer_renyi_entropy(ref.haar(22), progress=True)
        except KeyboardInterrupt:
            print([thread.name for thread in threading.enumerate()].count("sre_plugins"))
    """
    with start_python(code) as process:
        try:
            shown = ""
            while "ETA " not in shown or "?" in shown.rpartition("ETA ")[2] or shown[-1] != "\n":
                shown += (character := process.stderr.read(1))
                assert character, shown
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0].strip() == "0"
        finally:
            process.kill()


def test_progress_is_shown_when_asked_and_not_for_short_runs(capsys):
    sre.stabilizer_renyi_entropy(ref.haar(12))
    sre.stabilizer_renyi_entropy(ref.haar(12), progress=False)
    assert capsys.readouterr() == ("", "")
    sre.stabilizer_renyi_entropy(ref.haar(12), progress=True)
    assert "100%" in capsys.readouterr().err
    assert sre.stabilizer_renyi_entropy(ref.basis_state(14), progress=True) == 0
    capsys.readouterr()
    sre.estimate_stabilizer_renyi_entropy(ref.haar(13), progress=True)
    assert "100%" in capsys.readouterr().err


@posix_only
def test_a_long_run_shows_a_bar_on_a_terminal():
    import pty
    import termios

    reader, terminal = pty.openpty()
    if hasattr(termios, "tcsetwinsize"):
        termios.tcsetwinsize(terminal, (24, 100))
    command = python_command("sre.stabilizer_renyi_entropy(ref.haar(21), threads=1)")
    with subprocess.Popen(command, cwd=ROOT, stderr=terminal) as process:
        os.close(terminal)
        try:
            assert b"SRE:" in os.read(reader, 1000)
        finally:
            process.kill()
            os.close(reader)


def test_a_bar_leaves_the_start_method_free():
    output = run_python("""
        import multiprocessing
        sre.stabilizer_renyi_entropy(ref.T_STATE, progress=True)
        print(multiprocessing.get_start_method(allow_none=True))
    """)
    assert output.strip() == "None"


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, [3]),
        ("0::/", {"cpu.max": "max 100000"}, []),
        (
            "2:cpu,cpuacct:/a",
            {
                "cpu,cpuacct/a/cpu.cfs_quota_us": "50000",
                "cpu,cpuacct/a/cpu.cfs_period_us": "100000",
            },
            [1],
        ),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_cpu_quotas_are_read_from_control_groups(tmp_path, membership, files, cores):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(cpu_limits(tmp_path)) == cores


BLAS = """
    import scipy.linalg
    from concurrent.futures import ThreadPoolExecutor
    from threadpoolctl import threadpool_info, threadpool_limits
    from sre_plugins.core.running.threads import one_blas_thread
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}
    def limited():
        with threadpool_limits(1):
            return counts()
    first, second, before = ThreadPoolExecutor(1), ThreadPoolExecutor(1), counts()
"""


@pytest.mark.parametrize(
    "code",
    [
        """
    with one_blas_thread:
        with one_blas_thread:
            assert counts() == {1}
        assert counts() == {1}
    for order in (first, second), (second, first):
        for pool in first, second:
            pool.submit(one_blas_thread.__enter__).result()
            assert pool.submit(counts).result() == {1}
        for pool in order:
            pool.submit(one_blas_thread.__exit__).result()
        assert counts() == first.submit(counts).result() == before
        """,
        """
    sre.robustness_of_magic([0.6, 0.8])
    assert first.submit(limited).result() == limited() == {1}
    with threadpool_limits(3):
        own = counts()
        sre.robustness_of_magic([0.6, 0.8])
        first.submit(sre.robustness_of_magic, [0.6, 0.8]).result()
        assert counts() == own
        """,
    ],
    ids=["blocks that overlap", "the user's own limits"],
)
def test_blas_has_one_thread_in_our_work_and_its_own_number_afterwards(code):
    assert (
        run_python(f"{BLAS}{code}\n    print(counts() == before)", OPENBLAS_NUM_THREADS="2")
        == "True\n"
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs limits on the address space")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_work_beyond_ulimit_is_refused(limit):
    output = run_python(f"""
        import resource
        resource.setrlimit(resource.{limit}, (4 << 30, 4 << 30))
        try:
            sre.pauli_spectrum(ref.haar(14))
        except sre.SREError as error:
            print(error)
    """)
    assert "needs about 4.0 GiB" in output


def test_the_memory_is_known_without_sysconf(monkeypatch):
    psutil = pytest.importorskip("psutil")
    total = psutil.virtual_memory().total
    monkeypatch.delattr(os, "sysconf", raising=False)
    assert fits_in_memory(1 << 28) and not fits_in_memory(total + 1)


def test_a_quota_bounds_only_the_default_thread_count(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr(threads, "_quota", lambda: 1)
    assert threads.thread_count(None, 10) == 1
    assert threads.thread_count(2, 10) == min(2, numba.config.NUMBA_NUM_THREADS)
