"""Numba's cache is never fatal and never gives the wrong code."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sre_plugins as sre

from ...conftest import run_python, start_python

MAGIC = pytest.approx(1.192645078, abs=1e-6)
CALL = "print(sre.stabilizer_renyi_entropy([.5, .5, .5, .5j], precision={!r}))"
LOADED = "print(len(sre.core.sums.batch._paired_entropies.stats.cache_hits))"


@pytest.mark.slow
def test_jobs_that_compile_at_once_and_then_damaged_files(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    calls = [CALL.format(precision) for precision in ("double", "single")]
    for job in [start_python(call, **cache) for call in calls]:
        assert float(job.communicate(timeout=300)[0]) == MAGIC
    # With a file for each signature, no order of their writes can mix them up.
    assert len(list(tmp_path.rglob("batch*.nbi"))) == len(list(tmp_path.rglob("batch*.nbc"))) == 2

    def run():
        return list(map(float, run_python("\n".join([*calls, LOADED]), **cache).split()))

    assert run() == [MAGIC, MAGIC, 2]
    first, second = sorted(tmp_path.rglob("batch*.nbi"))
    first.write_bytes(b"")
    [code] = second.parent.glob(f"{second.stem}*.nbc")
    content = code.read_bytes()
    code.write_bytes(content[:1000] + bytes(1000) + content[2000:])
    assert run() == [MAGIC, MAGIC, 0]
    assert run() == [MAGIC, MAGIC, 2]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits")
def test_a_full_disk(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))\n"
    assert float(run_python(full + CALL.format("double"), NUMBA_CACHE_DIR=str(tmp_path))) == MAGIC


def test_numba_disable_jit_is_named():
    with start_python(CALL.format("double"), NUMBA_DISABLE_JIT="1") as process:
        assert "Unset NUMBA_DISABLE_JIT" in process.communicate(timeout=60)[1]


def run_copy(code, path, home):
    environment = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(home))
    return subprocess.check_output(
        [sys.executable, "-c", f"import sre_plugins as sre; print(sre.__file__); {code}"],
        cwd=path.parent.parent,
        env=os.environ | environment | {"PYTHONPATH": str(path)},
        text=True,
    ).split()


@pytest.fixture
def copy(tmp_path):
    folder = tmp_path / "site" / "packages"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(sre.__file__).parent, folder / "sre_plugins", ignore=ignore)
    return folder


def zipped(folder):
    return Path(shutil.make_archive(str(folder), "zip", folder))


@pytest.mark.slow
@pytest.mark.parametrize("pack", [Path, zipped], ids=["folder", "zip"])
def test_an_install_with_no_writable_cache_folder(tmp_path, copy, pack):
    # Permissions do not stop root, but a file where the folder should be does.
    for folder in ("kernel", "sums"):
        blocked = copy / "sre_plugins" / "core" / folder / "__pycache__"
        blocked.touch()
    location, value = run_copy(CALL.format("double"), pack(copy), blocked)
    assert location.startswith(str(copy))
    assert float(value) == MAGIC
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.slow
@pytest.mark.parametrize("pack", [Path, zipped], ids=["folder", "zip"])
def test_the_key_follows_an_edit_to_an_inlined_file(tmp_path, copy, pack):
    code = "from sre_plugins.core.kernel.compiler.digest import KERNEL_DIGEST; print(KERNEL_DIGEST)"
    before = run_copy(code, pack(copy), tmp_path)
    with open(copy / "sre_plugins" / "core" / "kernel" / "bits.py", "a") as file:
        file.write("# edited\n")
    assert run_copy(code, pack(copy), tmp_path)[1] != before[1]


def test_a_function_that_only_kernels_call_gets_no_machine_code_of_its_own():
    from sre_plugins.core.kernel.compiler.jit import helper, kernel

    double = helper(lambda x: 2 * x)
    inner = kernel(lambda x: double(x) + 1)
    outer = kernel(lambda x: 3 * inner(x))
    assert outer(2) == 15
    assert not inner.signatures
    assert "define" not in double.inspect_llvm(double.signatures[0])
    assert inner(2) == 5
