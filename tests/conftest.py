import os
import subprocess
import sys
import textwrap
from pathlib import Path

import hypothesis
import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test processes share the cores
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25)
hypothesis.settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


def pytest_collection_modifyitems(items):
    """Start with the long scripts, so that parallel workers end together."""
    items.sort(key=lambda item: "test_examples" not in item.nodeid)


def python_command(code):
    prelude = "import numpy as np, sre_plugins as sre\nfrom tests import reference as ref\n"
    return [sys.executable, "-c", prelude + textwrap.dedent(code)]


def start_python(code, **environment):
    return subprocess.Popen(
        python_command(code),
        cwd=ROOT,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def run_python(code, **environment):
    """Run code in a new process that has np, sre and ref, and return what it printed."""
    with start_python(code, **environment) as process:
        try:
            output, errors = process.communicate(timeout=300)
        finally:
            process.kill()
    assert process.returncode == 0, errors
    return output


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
