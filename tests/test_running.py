"""Threads, forks, interrupts, progress bars and caches."""

import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import sre_plugins as sre

from . import reference as ref
from .conftest import ROOT, python_command, run_python, start_python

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


def test_an_install_with_no_writable_cache_folder(tmp_path):
    package = tmp_path / "sre_plugins"
    shutil.copytree(
        Path(sre.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    # Permissions do not stop root, but a file where the folder should be does.
    blocked = package / "core" / "__pycache__"
    blocked.touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    code = (
        "import sre_plugins as s; print(s.__file__, s.stabilizer_renyi_entropy([.5, .5, .5, .5j]))"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | homes, text=True
    )
    assert output.startswith(str(package))
    assert float(output.split()[-1]) == pytest.approx(1.192645078)
    assert not list(tmp_path.rglob("*.nbi"))
