"""The manual as a site. From the clone's root: sphinx-build -W -c docs . build/site"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import sre_plugins
from sre_plugins import qiskit, tensorcircuit

project, version = "sre_plugins", sre_plugins.__version__
release, html_title = version, f"{project} {version}"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = [
    "README.md",
    "docs/*.md",
    "CONTRIBUTING.md",
    "examples/README.md",
    "examples/*.ipynb",
]
html_theme, html_show_copyright = "furo", False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks are stored with their outputs, and the tests run them
default_role = "literal"
autodoc_typehints, add_module_names = "none", False
napoleon_use_ivar, napoleon_attr_annotations = True, False

CONTENTS = {
    "Start": [
        "examples/README",
        "docs/qiskit",
        "docs/tensorcircuit",
        "docs/traces",
        "docs/recipes",
    ],
    "Beside the entropy": ["docs/strings", "docs/operators"],
    "States": [
        "docs/methods",
        "docs/circuits",
        "docs/noise",
        "docs/mps",
        "docs/sparse",
        "docs/fermions",
        "docs/devices",
        "docs/qudits",
    ],
    "Long runs": ["docs/clusters", "docs/checkpoints"],
    "Reference": [
        "docs/conventions",
        "docs/api",
        "docs/performance",
        "docs/calibration",
        "docs/paper",
        "docs/tools",
    ],
    "Inside": ["docs/kernel", "docs/algorithms", "docs/architecture", "CONTRIBUTING"],
}
MODULES = {"sre": sre_plugins, "sq": qiskit, "st": tensorcircuit}


def _toctree(pages: list[str], caption: str = "") -> str:
    options = f":caption: {caption}\n" if caption else ""
    return "\n```{toctree}\n:hidden:\n" + options + "\n" + "\n".join(pages) + "\n```\n"


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the tables of contents here, so that the pages stay plain Markdown."""
    if page == root_doc:
        source[0] += "".join(_toctree(pages, caption) for caption, pages in CONTENTS.items())
    elif page == "examples/README":
        source[0] += _toctree(re.findall(r"\((\w+)\.ipynb\)", source[0]))


def _linked(match: re.Match[str]) -> str:
    module = MODULES.get(match["prefix"] or "sre")
    if not module or match["name"] not in module.__all__:
        return match[0]
    return (
        f"{{py:obj}}`{match[0][1:-1]} <{module.__name__}.{match['name']}{match['member'] or ''}>`"
    )


def add_reference(app: Sphinx, page: str, source: list[str]) -> None:
    """Link each public name in a page's text to its docstring, which the API page ends with."""
    if not str(app.env.doc2path(page)).endswith(".md"):
        return
    name = r"(?<!\[)`(?:(?P<prefix>sre|sq|st)\.)?(?P<name>\w+)(?P<member>\.\w+)?`"
    pieces = source[0].split("```")
    pieces[::2] = [re.sub(name, _linked, text) for text in pieces[::2]]
    source[0] = "```".join(pieces)
    for module in MODULES.values() if page == "docs/api" else ():
        directive = f".. automodule:: {module.__name__}\n   :members:\n   :imported-members:"
        source[0] += f"\n## {module.__name__}\n\n```{{eval-rst}}\n{directive}\n```\n"


def mark_up_docstring(
    app: Sphinx, kind: str, name: str, member: object, options: object, lines: list[str]
) -> None:
    """Show the formula under a summary as it is written, and keep kets from being markup."""
    is_formula = len(lines) > 2 and lines[2].startswith("    ")
    example = next((k for k, line in enumerate(lines) if ">>>" in line), len(lines))
    for k in range(3 if is_formula else 0, example):
        lines[k] = lines[k].replace("|", r"\|")
    if is_formula:
        lines[2:2] = [".. code-block:: text", ""]


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Make the README the page that a web server opens."""
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    """Connect the functions above."""
    app.connect("source-read", add_reference)
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", mark_up_docstring, priority=400)
    app.connect("build-finished", add_index)
