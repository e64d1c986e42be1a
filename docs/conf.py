"""The Sphinx settings of `make docs`. The source folder is the repository, so its links hold."""

import re
import runpy
import shutil
from pathlib import Path

import qstap_cirq

project = "qstap-cirq"
release = qstap_cirq.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

root_doc = "README"
include_patterns = [
    "README.md",
    "CONTRIBUTING.md",
    "docs/*",
    "docs/reference/*",
    "bloqs/*",
    "estimates/*",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run the notebooks, and check what they store
nb_render_markdown_format = "myst"

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_custom_sections = [("Registers", "params_style")]
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False

SIDEBAR = {
    "Start here": "docs/tutorial docs/findings",
    "How to": "docs/estimate docs/formulas docs/plots docs/radar docs/simulate docs/cirq "
    "docs/api docs/bloqs",
    "Why it is so": "docs/cost-model docs/overheads docs/hybrid docs/memory docs/hardware "
    "docs/break-even docs/detector docs/simulation docs/validation docs/benchmarks",
    "Reference": "docs/commands docs/scenario docs/file-formats docs/glossary bloqs/README "
    "estimates/README docs/reference",
    "Development": "CONTRIBUTING docs/architecture",
}
CHILDREN = {"bloqs/README": "[0-9]*", "estimates/README": "[a-z]*"}

with_public_names = runpy.run_path(str(Path(__file__).with_name("public_names.py")))["expanded"]


def toctree(pages: list[str], option: str) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", option, "", *pages, "```", ""])


def adapt_page(app: object, name: str, source: list[str]) -> None:
    """Adds the sidebar, which would be clutter on GitHub, and rewrites GitHub's quoted maths."""
    source[0] = re.sub(r"\$`(.+?)`\$", r"$\1$", source[0])
    if name.startswith("docs/reference"):
        source[0] = with_public_names(source[0])
    if name == root_doc:
        for caption, pages in SIDEBAR.items():
            source[0] += toctree(pages.split(), f":caption: {caption}")
    if name in CHILDREN:
        source[0] += toctree([CHILDREN[name]], ":glob:")
    if name.startswith("estimates/") and not source[0].startswith("# "):
        source[0] = f"# {Path(name).name}\n\n{source[0]}"


def adapt_docstring(app: object, what: str, name: str, obj: object, _: object, lines: list) -> None:
    """Rewrites `$maths$`, as Qualtran writes it, for reStructuredText, and escapes bare bars."""

    def rewritten(found: re.Match) -> str:
        if found["maths"]:
            return f":math:`{found['maths']}`"
        return "\\|" if found[0] == "|" else found[0]

    pattern = r"\$(?P<maths>[^$]+)\$|`[^`]+`|>>> .*|\|"
    lines[:] = re.sub(pattern, rewritten, "\n".join(lines)).split("\n")


def add_index(app: object, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: object) -> None:
    app.connect("source-read", adapt_page)
    app.connect("autodoc-process-docstring", adapt_docstring, priority=100)
    app.connect("build-finished", add_index)
