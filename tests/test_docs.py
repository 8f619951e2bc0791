# SPDX-License-Identifier: GPL-3.0-or-later
"""The code in the README and the docs runs, and their links lead somewhere."""

import cmath
import json
import re
import shlex
import subprocess
import sys
from itertools import zip_longest

import pytest

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"


def samples(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.M | re.S)


def run_samples(page, folder):
    return run_code("\n".join(samples(page)), folder)


def run_code(code, folder):
    script = folder / "sample.py"
    script.write_text(code)
    result = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if samples(page) and page != TUTORIAL],
    ids=lambda page: page.name,
)
def test_code_samples_run(page, tmp_path):
    run_samples(page, tmp_path)


# By a line's first word: how far a figure may be off, as a share and as a difference. One rounding
# can change a decision of the link, so its last frame and its few errors differ between machines.
TOLERANCES = {
    "delivered": (0.1, 0),
    "goodput": (0.1, 0),
    "last": (0.5, 0),
    "frame": (0.3, 3),
    "measured": (0.03, 1.5),
    "shift": (0.1, 0),
    "c": (0.1, 0),
}
REAL = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"
FIGURE = re.compile(rf"(?<![\w,])(-?{REAL}(?:[-+]{REAL}j|/\d+)?)(?!,?\d)")


def agrees(printed, shown):
    """Whether two lines have the same words, and figures within their tolerance."""

    def value(figure):
        above, _, below = figure.partition("/")
        return complex(above) / int(below or 1)

    ours, theirs = (FIGURE.split(" ".join(line.split())) for line in (printed, shown))
    share, difference = TOLERANCES.get(theirs[0].partition(" ")[0], (0, 0))
    return ours[::2] == theirs[::2] and all(
        cmath.isclose(value(one), value(other), rel_tol=share, abs_tol=difference)
        for one, other in zip(ours[1::2], theirs[1::2], strict=True)
    )


@pytest.mark.parametrize(
    ("shown", "near", "far"),
    [
        ("goodput 863.6 kbit/s", "goodput  820 kbit/s", "goodput 700.1 kbit/s"),
        ("delivered 30,000 bytes", "delivered 30,000 bytes", "delivered 29,000 bytes"),
        ("c -2.63-0.003j true", "c -2.6+1e-05j true", "c 2.63-0.003j true"),
        ("last code ldpc-157/180", "last code ldpc-5/6", "last code ldpc-1/3"),
        ("bits 4", "bits 4.0", "bits 4.1"),
    ],
)
def test_figures_are_compared(shown, near, far):
    assert agrees(near, shown)
    assert not agrees(far, shown)


def test_tutorial_prints_what_it_shows(tmp_path):
    assert run_samples(TUTORIAL, tmp_path) == "".join(samples(TUTORIAL, "text"))

    session = "".join(samples(TUTORIAL, "console")).replace("\\\n", "")
    steps = [step.split("\n", 1) for step in re.split(r"^\$ ", session, flags=re.M)[1:]]
    assert len(steps) >= 3
    for command, shown in steps:
        command = command.replace("./run", f"{shlex.quote(sys.executable)} -m gnuradio.loam")
        result = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        lines = zip_longest(result.stdout.splitlines(), shown.splitlines(), fillvalue="")
        assert [pair for pair in lines if not agrees(*pair)] == [], result.stdout


def test_the_notebooks_link_carries_what_its_budget_expects(tmp_path):
    """Its cells are plain Python, but for the lines that speak to Jupyter."""
    cells = json.loads((ROOT / "apps/lasers_to_link.ipynb").read_text())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    code = code.replace("%matplotlib inline", "import matplotlib; matplotlib.use('agg')")
    printed = run_code(code, tmp_path)
    expected, found = map(float, re.findall(r"goodput (\d+) kbit/s", printed))
    assert found == pytest.approx(expected, rel=0.15)
    assert (tmp_path / "received.bin").read_bytes() == (tmp_path / "sent.bin").read_bytes()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text().lower(), flags=re.M)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{target.name} has no #{anchor}"
