"""The code in the README, the manual and the docstrings runs and prints what it shows."""

import doctest
import inspect
import re

import numpy as np
import pytest

import sre_plugins
from sre_plugins import qiskit, tensorcircuit

from .conftest import ROOT, run_python

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (sre_plugins, qiskit, tensorcircuit)
    for name in module.__all__
}


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings(name):
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(PUBLIC[name], name, module=False, globs={}):
        runner.run(test)
    assert ">>>" in inspect.getdoc(PUBLIC[name])
    assert runner.tries > 0
    assert runner.failures == 0


def short(name):
    module, _, own = name.rpartition(".")
    return {"sre_plugins.qiskit": "sq", "sre_plugins.tensorcircuit": "st"}.get(
        module, "sre"
    ) + f".{own}"


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in PUBLIC if f"`{short(name)}`" not in page] == []


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if python_blocks(page)], ids=lambda page: page.name
)
def test_pages(page, tmp_path):
    """A page's blocks run in order, in one new process. A comment after print is its output."""
    code = "\n".join(python_blocks(page))
    output = run_python(
        f"import os; os.chdir({str(tmp_path)!r}); exec({code!r}, {{'__name__': '__main__'}})"
    )
    assert output.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


TUTORIALS = [ROOT / "examples" / "README.md", *sorted((ROOT / "examples").glob("*.ipynb"))]


@pytest.mark.parametrize("page", PAGES + TUTORIALS, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_version_is_the_same_everywhere(capsys):
    version = sre_plugins.__version__
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    sre_plugins.about()
    rows = dict(re.split(r"  +", line) for line in capsys.readouterr().out.splitlines())
    assert rows["sre_plugins"] == version and rows["numpy"] == np.__version__
    assert int(rows["threads"].partition(",")[0]) >= 1 and rows["instruction set"]
