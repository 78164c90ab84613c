"""The kernels against textbook transforms, at every size that changes their blocking."""

import platform

import numpy as np
import pytest

from sre_plugins.core.kernel.job import RowJob, RowKind
from sre_plugins.core.kernel.transform import walsh_hadamard
from sre_plugins.core.rounding import DOUBLE, SINGLE

from ... import reference as ref
from ...conftest import ROOT, run_python

PRECISIONS = [(DOUBLE, 1e-12), (SINGLE, 2e-5)]


def some_rows(n):
    """Row 0, every pivot, and every arrangement of the lanes."""
    rng = np.random.default_rng(n)
    pivots = range(n) if n < 17 else (1, 4, n - 2, n - 1)
    rows = {0, 2**n - 1, *(2**p + int(rng.integers(2**p)) for p in pivots)}
    return np.array(sorted(rows | {2 ** (n - 1) + k for k in range(16) if 4 < n < 13}))


@pytest.mark.parametrize("n", range(21))
def test_walsh_hadamard(n):
    values = np.random.default_rng(n).normal(size=2**n)
    np.testing.assert_allclose(walsh_hadamard(values), ref.plain_transform(values), atol=1e-10)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("n", range(1, 21))
def test_rows(n, real):
    psi, rows = ref.haar(n, n, real), some_rows(n)
    squares = [ref.row(psi, x) ** 2 for x in rows]
    moments = {a: np.array([np.sum(p**a) for p in squares]) for a in (2, 3, 4, 1.5)}
    for precision, tolerance in PRECISIONS:
        for alphas in [(2.0, 3.0, 4.0), (2.0, 1.5)]:  # with and without the fused top pass
            got = RowJob(psi, alphas, DOUBLE.noise, precision)(rows, np.ones(len(rows)))
            for column, alpha in zip(got.T, alphas, strict=True):
                np.testing.assert_allclose(column, moments[alpha], rtol=4 * tolerance)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("n", range(2, 21))
def test_paired_rows(n, real):
    psi, rows, expected = ref.haar(n, n, real), some_rows(n - 1), []
    for s in rows:
        a, b = (ref.plain_transform(h * h[np.arange(len(h)) ^ s]) for h in psi.reshape(2, -1))
        terms = abs(a) ** 4 + abs(b) ** 4 + 12 * abs(a * b) ** 2 + 2 * (a * b.conj()) ** 2
        expected.append(2 * terms.real.sum())
    for precision, tolerance in PRECISIONS:
        got = RowJob(psi, (2.0,), DOUBLE.noise, precision, kind=RowKind.PAIRED)(
            rows, np.ones(len(rows))
        )
        np.testing.assert_allclose(got[:, 0], expected, rtol=tolerance)


@pytest.mark.parametrize("n", range(10, 21))
def test_quartered_rows(n):
    psi, rows, expected = ref.haar(n, n, real=True), some_rows(n - 2), []
    for s in rows:
        a = np.array(
            [ref.plain_transform(q * q[np.arange(len(q)) ^ s]) for q in psi.reshape(4, -1)]
        )
        expected.append(4 * (7 * (a**2).sum(0) ** 2 - 6 * (a**4).sum(0) + 168 * a.prod(0)).sum())
    for precision, tolerance in PRECISIONS:
        got = RowJob(psi, (2.0,), DOUBLE.noise, precision, kind=RowKind.QUARTERED)(
            rows, np.ones(len(rows))
        )
        np.testing.assert_allclose(got[:, 0], expected, rtol=tolerance)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 CPUs")
@pytest.mark.parametrize(("cpu", "register_bytes"), [("generic", 16), ("haswell", 32)])
def test_other_cpus(cpu, register_bytes):
    from sre_plugins.core.kernel.compiler.cpu import REGISTER_BYTES

    if register_bytes > REGISTER_BYTES:
        pytest.skip("this CPU cannot run that code")
    selection = "(rows or hadamard or definition or finite_differences) and not (19 or 20)"
    files = [
        str(ROOT / "tests" / name)
        for name in (
            "core/kernel/test_kernel.py",
            "core/sums/test_gradient.py",
            "measures/test_entropy.py",
            "states/test_batches.py",
        )
    ]
    output = run_python(
        f"""
        import pytest
        from sre_plugins.core.kernel.compiler.cpu import REGISTER_BYTES
        assert REGISTER_BYTES == {register_bytes}
        raise SystemExit(pytest.main(["-q", "-k", {selection!r}, *{files}]))
        """,
        NUMBA_CPU_NAME=cpu,
        NUMBA_CPU_FEATURES="",
    )
    assert " passed" in output


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 CPUs")
@pytest.mark.parametrize(
    ("cpu", "features", "register_bytes"),
    [("ivybridge", "", 16), ("haswell", "-avx2", 16), ("skylake-avx512", "", 64)],
)
def test_cpus_between_the_register_widths(cpu, features, register_bytes):
    from sre_plugins.core.kernel.compiler.cpu import REGISTER_BYTES

    if max(register_bytes, 32) > REGISTER_BYTES:
        pytest.skip("this CPU cannot run that code")
    output = run_python(
        """
        from sre_plugins.core.kernel.compiler.cpu import REGISTER_BYTES
        print(REGISTER_BYTES, sre.stabilizer_renyi_entropy(ref.haar(10)))
        """,
        NUMBA_CPU_NAME=cpu,
        NUMBA_CPU_FEATURES=features,
    )
    assert list(map(float, output.split())) == pytest.approx(
        [register_bytes, ref.entropy(ref.haar(10))]
    )


@pytest.mark.parametrize(
    ("n", "real", "kind", "precision"),
    [
        (20, False, RowKind.PAIRED, DOUBLE),
        (22, False, RowKind.PAIRED, SINGLE),
        (21, True, RowKind.PAIRED, DOUBLE),
        (22, True, RowKind.QUARTERED, DOUBLE),
    ],
)
def test_rows_past_the_cache(n, real, kind, precision):
    """A row has the same bits whichever rows share its pass, and the value of a plain row."""
    psi = ref.haar(n, n, real)
    rows = np.array([0, 3, 16, 17, 5000, *range(2**17 - 3, 2**17 + 4), kind.count(2**n) - 1])
    job = RowJob(psi, (2.0,), DOUBLE.noise, precision, kind)
    assert job.rows_at_once == 8
    together = job(rows, np.ones(len(rows)))[:, 0]
    assert together.tolist() == [job(rows[k : k + 1], np.ones(1)).item() for k in range(len(rows))]
    plain = RowJob(psi, (2.0,), DOUBLE.noise, precision, kind, group=2)
    twice = plain(rows.repeat(2), np.ones(2 * len(rows)))[:, 0]
    np.testing.assert_allclose(together, twice / 2, rtol=dict(PRECISIONS)[precision])
