# SPDX-License-Identifier: GPL-3.0-or-later
"""For ./run docs: builds the manual and the API reference as a site. A warning is an error."""

import inspect
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from gnuradio import loam

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent

# The pages of the Python reference, by the folder that a name comes from.
TITLES = {
    "blocks": "Compiled blocks",
    "arrays": "Functions on arrays",
    "analysis": "Error rates and studies",
    "cell": "Cells",
    "budget": "The link in physical units",
    "link": "The link",
    "transfer": "Files and streams over the link",
    "emulation": "The emulated bench",
    "recordings": "Recordings",
    "radio": "Devices",
    "instruments": "Files for generators",
    "station": "Transmitting and receiving",
}


def contents(caption: str, pages: list[str]) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"])


def for_site(link: re.Match[str]) -> str:
    """A link out of docs/. A site cannot show a folder, so only its name stays."""
    if (ROOT / "docs" / link[2]).is_dir():
        return link[1]
    return link[0].replace("../README.md", "../index.md")


def stage_manual(source: Path) -> None:
    """The README is the front page, and its table of pages gives their order."""
    shutil.copytree(ROOT / "docs", source / "docs")
    for page in (source / "docs").glob("*.md"):
        page.write_text(re.sub(r"\[([^][]*)\]\((\.\./[^)]*)\)", for_site, page.read_text()))
    for entry in ROOT.iterdir():  # so that a link to the licence or a flowgraph leads to the file
        if entry.name not in ("docs", "build") and not entry.name.startswith("."):
            (source / entry.name).symlink_to(entry)

    readme = (ROOT / "README.md").read_text()
    listed = re.findall(r"\]\((docs/\w+)\.md", readme.rpartition("## Documentation")[2])
    pages = [*listed, *sorted(f"docs/{page.stem}" for page in (ROOT / "docs").glob("*.md"))]
    (source / "index.md").write_text(
        readme
        + contents("Manual", list(dict.fromkeys(pages)))
        + contents("Reference", ["python-api/index", "cpp-api/index"])
    )


def write_page(path: Path, title: str, body: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.with_suffix(".rst").write_text(f"{title}\n{'=' * len(title)}\n\n{body}\n")


def directive(name: str, thing: Any) -> str:
    if not inspect.isclass(thing):
        return f".. autofunction:: {name}\n"
    # pybind11 keeps a constructor's signature in its docstring.
    found = re.match(r"__init__\(self: [\w.]+(?:, )?(.*)\) ->", thing.__init__.__doc__ or "")
    is_own = found and thing.__module__.endswith("._native")
    return f".. autoclass:: {name}{f'({found[1]})' if is_own else ''}\n"


def write_python_reference(folder: Path) -> None:
    bodies: dict[str, str] = defaultdict(lambda: ".. currentmodule:: gnuradio.loam\n\n")
    for name in sorted(loam.__all__, key=str.lower):
        if callable(thing := getattr(loam, name)):
            area = thing.__module__.split(".")[2]
            if area == "_native":
                area = "blocks" if hasattr(thing, "to_basic_block") else "arrays"
            bodies[area] += directive(name, thing)
    index = ".. automodule:: gnuradio.loam\n   :no-members:\n\n.. toctree::\n   :maxdepth: 1\n\n"
    for area in sorted(bodies, key=list(TITLES).index):
        write_page(folder / area, TITLES[area], bodies[area])
        index += f"   {area}\n"
    write_page(folder / "index", "Python", index)


def main(site: Path) -> None:
    if not shutil.which("doxygen"):
        sys.exit("gr-loam: the C++ reference needs Doxygen: install doxygen")
    shutil.rmtree(site, ignore_errors=True)
    source = site / "source"
    stage_manual(source)
    write_python_reference(source / "python-api")
    write_page(source / "cpp-api/index", "C++", ".. doxygennamespace:: gr::loam")
    strict = ["--fail-on-warning", "--quiet", "--conf-dir", HERE, "--doctree-dir", site / "trees"]
    for command in (
        ["doxygen", HERE / "Doxyfile"],
        [sys.executable, "-m", "sphinx", *strict, source, site / "html"],
    ):
        if subprocess.run(command, cwd=source).returncode:
            sys.exit("gr-loam: the site has the faults above")
    print(f"built with no warning: open {site / 'html/index.html'}")


if __name__ == "__main__":
    main(ROOT / "build/site")
