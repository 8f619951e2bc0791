# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings, for the pages that build.py lays out."""

import builtins
import re
from itertools import groupby
from pathlib import Path

from gnuradio import loam
from sphinx.addnodes import pending_xref

project = "gr-loam"
release = loam.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "breathe"]
include_patterns = ["index.md", "docs/**", "*-api/**"]

html_theme = "furo"
html_show_copyright = html_copy_source = False
smartquotes = False  # it would make a dash of the -- before an option
myst_heading_anchors = 4
highlight_language = "none"

add_module_names = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 90
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "exclude-members": "work, to_basic_block",
}

breathe_projects = {project: Path(__file__).resolve().parents[2] / "build/site/xml"}
breathe_default_project = project
breathe_default_members = ("members", "undoc-members")


def escaped(text):
    pieces = re.split(r"`([^`]+)`", text)
    pieces[::2] = [re.sub(r"([\\|*_`:])", r"\\\1", words) for words in pieces[::2]]
    pieces[1::2] = [rf"\ ``{code}``\ " for code in pieces[1::2]]
    return "".join(pieces)


def as_rst(paragraph):
    """Docstrings are plain text for help(): `code`, formulas such as |h|, and aligned columns."""
    rows = re.sub(r"\n +", " ", "\n".join(paragraph)).splitlines()
    cells = [re.split(r"  +", row) for row in rows]
    if all(len(row) == 2 and row[0] for row in cells):
        return [line for name, text in cells for line in (f"``{name}``", f"    {escaped(text)}")]
    if any(re.search(r"^\s|\S  +\S|^>>>", line) for line in paragraph):
        return ["::", "", *(f"    {line}" for line in paragraph)]
    return [escaped(" ".join(paragraph))]


def convert_docstring(app, what, name, thing, options, lines):
    paragraphs = [list(group) for has_text, group in groupby(lines, bool) if has_text]
    lines[:] = [line for paragraph in paragraphs for line in [*as_rst(paragraph), ""]]


def tidy_signature(app, what, name, thing, options, arguments, result):
    """pybind11 names `self`, and gives each type's whole path."""
    noise = r"(?<=^\()self: [\w.]+(, )?|~?gnuradio\.loam\.([\w.]+\.)?"
    if arguments is not None:
        return tuple(text and re.sub(noise, "", text) for text in (arguments, result))


def unlink_builtins(app, tree):
    """Sphinx would take the type `bytes` for an attribute of that name."""
    for link in list(tree.findall(pending_xref)):
        if link["refdomain"] == "py" and hasattr(builtins, link["reftarget"]):
            link.replace_self(link.children)


def setup(app):
    app.connect("autodoc-process-docstring", convert_docstring)
    app.connect("autodoc-process-signature", tidy_signature)
    app.connect("doctree-read", unlink_builtins)
