"""Sphinx's settings for `make docs`. The pages are written for reading in the repository too."""

import re
from pathlib import Path

from sphinx.application import Sphinx

import adacone

DOCS = Path(__file__).resolve().parent
LINK = re.compile(r"(?P<text>\[[^\]]*\])\((?P<target>[^):#]+)(?P<anchor>#[^)]*)?\)")
ABSOLUTE_VALUE = re.compile(r"(?<!\S)\|\w+\|")

project = "adacone"
release = adacone.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "literal"
highlight_language = "text"
smartquotes_action = "D"  # dashes only: a quoted setting such as "auto" must stay fit to copy

myst_heading_anchors = 4
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_inherit_docstrings = False
autodoc_typehints = "none"
# cvxpylayers would bring PyTorch with it.
autodoc_mock_imports = ["cvxpylayers", "torch"]
# These keep "x, y, z: ..." as one entry, and a colon under "Returns" from being read as the end of a type.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style"), "Returns"]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"adacone {release}"
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False


def readme_link(link: re.Match[str]) -> str:
    """A link of the README, as seen from this folder."""
    target = link["target"]
    target = target.removeprefix("docs/") if target.startswith("docs/") else f"../{target}"
    return f"{link['text']}({target}{link['anchor'] or ''})"


def unless_folder(link: re.Match[str]) -> str:
    """The built manual cannot show a folder of the repository, so a link to one becomes its text."""
    return link["text"][1:-1] if (DOCS / link["target"]).is_dir() else link[0]


def adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "index":
        readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
        source[0] = f"{LINK.sub(readme_link, readme)}\n{source[0]}"
    source[0] = LINK.sub(unless_folder, source[0]).replace("](../README.md", "](index.md")


def keep_bars(app: Sphinx, kind: str, name: str, thing: object, options: object, lines: list[str]) -> None:
    """In a docstring |v| is an absolute value, which reStructuredText would take for a substitution."""
    lines[:] = [ABSOLUTE_VALUE.sub(r"\\\g<0>", line) for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt_page)
    app.connect("autodoc-process-docstring", keep_bars)
