import json
import os
import re
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sre_plugins as sre

from ... import reference as ref
from ...conftest import ROOT, run_python, start_python
from ..running.test_executors import CountingPool, wait_until

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX processes")
PSI = ref.haar(15)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.json"


def rows_done(path):
    return sum(b - a for piece in json.loads(path.read_text())["pieces"] for a, b in piece["done"])


def interrupt(psi, path, **options):
    with CountingPool(interrupt_at=4) as pool, pytest.raises(KeyboardInterrupt):
        sre.stabilizer_renyi_entropy(psi, checkpoint=path, executor=pool, **options)


def structured(n):
    """A T state times a ring that is symmetric, from formulas and no random numbers."""
    index = np.arange(2**n)
    bits = index[:, None] >> np.arange(n) & 1
    pairs = [(bits ^ np.roll(bits, k, axis=1)).sum(axis=1) for k in (1, 2, 3)]
    return ref.tensor(
        ref.T_STATE, ref.unit(np.exp(0.1j * pairs[0] ** 2 + 0.2 * pairs[1] + 0.7j * pairs[2]))
    )


def chirp(n):
    index = np.arange(2**n)
    return ref.unit((1 + index % 7) * np.exp(1j * (index**3 % 1009)))


@pytest.mark.parametrize(
    ("psi", "options"),
    [
        (PSI, {"alpha": [2]}),
        (1j * ref.haar(17, real=True), {"alpha": [2]}),
        (structured(17), {"alpha": [0.5, 1, 2]}),
        (ref.haar(14), {"alpha": [1], "qubits": range(13)}),
    ],
)
def test_resuming_gives_the_same_bits(path, psi, options):
    expected = sre.stabilizer_renyi_entropy(psi, **options).tolist()
    interrupt(psi, path, **options)
    partial = rows_done(path)
    assert partial > 0
    assert (
        sre.stabilizer_renyi_entropy(psi, checkpoint=path, threads=1, **options).tolist()
        == expected
    )
    assert rows_done(path) > partial
    assert [file.name for file in path.parent.iterdir()] == [path.name]


def test_a_finished_file_answers_without_work(path):
    value = sre.stabilizer_renyi_entropy(PSI, checkpoint=str(path))
    written = path.stat().st_mtime_ns
    with CountingPool(interrupt_at=0) as pool:
        assert sre.stabilizer_renyi_entropy(PSI, checkpoint=path, executor=pool) == value
        assert (
            sre.stabilizer_renyi_entropy(PSI, checkpoint=path, executor=pool, base=4) == value / 2
        )
    assert path.stat().st_mtime_ns == written
    assert path.stat().st_size < 1000


def test_a_state_that_was_computed_again_still_matches(path):
    interrupt(PSI, path)
    again = np.exp(0.4j) * (PSI + 1e-15 * ref.haar(15, 1))
    assert sre.stabilizer_renyi_entropy(again, checkpoint=path) == pytest.approx(
        sre.stabilizer_renyi_entropy(PSI), abs=1e-12
    )


@pytest.mark.parametrize(
    ("name", "psi", "alpha"),
    [("paired", chirp(15), [2]), ("structured", structured(17), [0.5, 1, 1.1, 2])],
)
def test_version_1_files_resume(path, name, psi, alpha):
    """These files must never be made again: every release has to open them as they are."""
    shutil.copy(ROOT / "tests" / "data" / f"checkpoint_v1_{name}.json", path)
    assert json.loads(path.read_text())["version"] == 1
    before = rows_done(path)
    with CountingPool(interrupt_at=0) as pool, pytest.raises(KeyboardInterrupt):
        sre.stabilizer_renyi_entropy(psi, alpha, checkpoint=path, executor=pool)
    assert rows_done(path) == before > 0
    got = sre.stabilizer_renyi_entropy(psi, alpha, checkpoint=path)
    assert got == pytest.approx(sre.stabilizer_renyi_entropy(psi, alpha), abs=1e-11)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"state": ref.haar(15, 1)}, "another state"),
        ({"state": ref.unit(PSI + 1e-9 * np.eye(1, 2**15, 77)[0])}, "another state"),
        ({"state": ref.haar(3)}, "another state"),
        ({"qubits": [0, 1]}, "another state"),
        ({"alpha": 3}, "other options"),
        ({"precision": "single"}, "other options"),
    ],
)
def test_another_computation_is_refused(path, change, message):
    sre.stabilizer_renyi_entropy(PSI, checkpoint=path)
    content = path.read_bytes()
    with pytest.raises(sre.SREError, match=message):
        sre.stabilizer_renyi_entropy(**({"state": PSI} | change), checkpoint=path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:200], "damaged"),
        (lambda data: b"", "damaged"),
        (lambda data: data.replace(b'"totals": ["', b'"totals": ["1'), "damaged"),
        (lambda data: data.replace(b'"done"', b'"dome"'), "damaged"),
        (lambda data: data.replace(b'"version": 1', b'"version": 4'), "newer.*Upgrade"),
        (lambda data: b"my thesis", "not a checkpoint"),
        (lambda data: b"[1, 2]", "not a checkpoint"),
        (lambda data: bytes(range(256)), "not a checkpoint"),
    ],
)
def test_other_files_are_refused_and_left_alone(path, spoil, message):
    sre.stabilizer_renyi_entropy(ref.haar(4), checkpoint=path)
    path.write_bytes(content := spoil(path.read_bytes()))
    with pytest.raises(sre.SREError, match=message):
        sre.stabilizer_renyi_entropy(ref.haar(4), checkpoint=path)
    assert path.read_bytes() == content


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_has_saved_again(path, encoding):
    value = sre.stabilizer_renyi_entropy(ref.haar(4), checkpoint=path)
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2), encoding, newline="\r\n")
    assert sre.stabilizer_renyi_entropy(ref.haar(4), checkpoint=path) == value


def test_an_unwritable_path_fails_before_the_work(tmp_path):
    with CountingPool(interrupt_at=0) as pool:
        for bad, message in [
            (tmp_path / "missing" / "run.json", "cannot be written"),
            (tmp_path, "not a regular file"),
        ]:
            with pytest.raises(sre.SREError, match=message):
                sre.stabilizer_renyi_entropy(PSI, checkpoint=bad, executor=pool)


@posix_only
def test_a_disk_that_fills_mid_run(path):
    output = run_python(f"""
        import resource, warnings
        from concurrent.futures import ThreadPoolExecutor
        class FillsTheDisk(ThreadPoolExecutor):
            def submit(self, *arguments):
                resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
                return super().submit(*arguments)
        sre.stabilizer_renyi_entropy(psi := ref.haar(15))
        with warnings.catch_warnings(record=True) as caught, FillsTheDisk(2) as pool:
            print(sre.stabilizer_renyi_entropy(psi, checkpoint={str(path)!r}, executor=pool))
        print(caught[0].message)
    """)
    value, warning = output.splitlines()
    assert "last good file is kept" in warning
    assert rows_done(path) == 0
    assert [file.name for file in path.parent.iterdir()] == [path.name]
    assert sre.stabilizer_renyi_entropy(PSI, checkpoint=path) == float(value)


@pytest.mark.slow
@posix_only
def test_sigkill_at_random_moments(path):
    code = f"""
        from sre_plugins.core.sums import checkpoint
        checkpoint._SAVE_SECONDS = 0  # so that some kills land inside a save
        sre.stabilizer_renyi_entropy(ref.haar(17), checkpoint={str(path)!r}, threads=1)
    """
    done = 0
    for delay in np.random.default_rng(0).uniform(0, 0.1, 5):
        with start_python(code) as process:
            try:
                wait_until(lambda before=done: path.exists() and rows_done(path) > before)
                time.sleep(delay)
            finally:
                process.send_signal(signal.SIGKILL)
        assert done < rows_done(path) < 2**16
        done = rows_done(path)
    with ThreadPoolExecutor(2) as pool:
        resumed = sre.stabilizer_renyi_entropy(ref.haar(17), checkpoint=path, executor=pool)
    assert resumed == sre.stabilizer_renyi_entropy(ref.haar(17))


class MidRun(ThreadPoolExecutor):
    """Runs `action` once the computation has begun, and then stops it."""

    def __init__(self, action):
        super().__init__(1)
        self.action = action

    def submit(self, *arguments):
        self.action()
        raise KeyboardInterrupt


def stopped_after(action, path):
    with MidRun(action) as pool, pytest.raises(KeyboardInterrupt):
        sre.stabilizer_renyi_entropy(PSI, checkpoint=path, executor=pool)


@posix_only
def test_a_second_job_is_refused_while_the_first_runs(path):
    def twins():
        with pytest.raises(sre.SREError, match="in use by another job"):
            sre.stabilizer_renyi_entropy(PSI, checkpoint=path)
        with start_python(
            f"sre.stabilizer_renyi_entropy(ref.haar(15), checkpoint={str(path)!r})"
        ) as twin:
            assert "in use by another job" in twin.communicate(timeout=120)[1]

    stopped_after(twins, path)
    assert sre.stabilizer_renyi_entropy(PSI, checkpoint=path) == sre.stabilizer_renyi_entropy(PSI)


@pytest.mark.parametrize("psi", [PSI, ref.haar(4)], ids=["further on", "another state"])
def test_work_that_arrives_past_the_lock_is_not_undone(path, psi):
    """As from another node, on a file system whose locks are local."""
    other = path.with_name("other.json")
    sre.stabilizer_renyi_entropy(psi, checkpoint=other)
    stopped_after(lambda: shutil.copy(other, path), path)
    assert path.read_bytes() == other.read_bytes()


def test_a_file_whose_whole_numbers_lost_their_decimal_points(path):
    value = sre.stabilizer_renyi_entropy([1, 0], [1, 2], checkpoint=path).tolist()
    text = path.read_text()
    assert "[1.0, 2.0]" in text
    path.write_text(re.sub(r"\.0\b", "", text))  # as jq and JavaScript write them
    assert sre.stabilizer_renyi_entropy([1, 0], [1, 2], checkpoint=path).tolist() == value


def test_the_bar_counts_resumed_work(path, capsys):
    interrupt(PSI, path)
    share = rows_done(path) / 2**14
    for expected in (share, 1):
        sre.stabilizer_renyi_entropy(PSI, checkpoint=path, progress=True)
        shown = [int(number) for number in re.findall(r"(\d+)%", capsys.readouterr().err)]
        assert (shown[0], shown[-1]) == (round(100 * expected), 100)


def real_chirp():
    return ref.unit(chirp(17).real)


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
def test_half_finished_files_of_a_real_state_resume(path, version):
    """Version 1 holds half of the rows and version 2 a quarter. Neither may be made again."""
    shutil.copy(ROOT / "tests" / "data" / f"checkpoint_v{version}_real.json", path)
    assert 0 < rows_done(path) < 2**17 >> version
    got = sre.stabilizer_renyi_entropy(real_chirp(), checkpoint=path)
    assert got == pytest.approx(sre.stabilizer_renyi_entropy(real_chirp()), abs=1e-11)
    assert (json.loads(path.read_text())["version"], rows_done(path)) == (version, 2**17 >> version)
