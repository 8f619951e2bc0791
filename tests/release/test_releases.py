# SPDX-License-Identifier: GPL-3.0-or-later
"""What a release promised still holds. Each release has a folder here, and none ever shrinks.

A folder's surface.txt has the facts that its release added.
"""

import json
from importlib import import_module
from pathlib import Path

import pytest
from gnuradio import loam
from gnuradio.loam.link.feedback import Report
from gnuradio.loam.radio.feedback_format import decode

from release.seeds import noises
from release.surface import finders
from support import ROOT, loam_command

FIRST = Path(__file__).parent / "7238d52"
SECOND = Path(__file__).parent / "f43f4a0"
PROMISED = [
    fact
    for path in sorted(Path(__file__).parent.glob("*/surface.txt"))
    for fact in path.read_text().splitlines()
]


def promised(kind):
    facts = {fact for fact in PROMISED if fact.startswith(f"{kind} ")}
    assert facts
    return facts


@pytest.mark.parametrize("kind", finders(ROOT))
def test_nothing_that_was_released_is_gone(kind):
    assert sorted(promised(kind) - set(finders(ROOT)[kind]())) == []


def test_released_modules_import():
    for fact in promised("module"):
        assert import_module(fact.split()[1]).__doc__


@pytest.mark.parametrize(
    ("release", "name", "options"),
    [(FIRST, name, ()) for name in ("blind", "order4", "order64")]
    + [(SECOND, name, ()) for name in ("loam4", "loam128", "detected")]
    + [(SECOND, "heterodyne16", ("--b", 2))],
)
def test_recordings_give_their_file(release, name, options, tmp_path):
    source, output = release / f"{name}.sigmf-meta", tmp_path / "file"
    done = loam_command("rx", "--source", source, "--output", output, *options)
    assert done.returncode == 0, done.stderr
    assert output.read_bytes() == (release / "file.txt").read_bytes()


@pytest.mark.parametrize(
    "path", [FIRST / "report.json", SECOND / "report_loam.json", SECOND / "report_heterodyne.json"]
)
def test_a_version_1_report_is_read_whole(path):
    wire = path.read_bytes()
    stored, report = json.loads(wire)["fields"], Report.parse(decode(wire))
    assert report.c == complex(stored["c"]["re"], stored["c"]["im"])
    assert list(report.receipt or ()) == stored.get("receipt", [])
    for key in stored.keys() - {"version", "c", "receipt", "known_at", "time"}:
        assert getattr(report, key) == stored[key]


def test_a_version_1_cell_opens_whole(tmp_path):
    stored = json.loads((SECOND / "cell.json").read_text())
    loam.AtomicCell.load(SECOND / "cell.json").save(tmp_path / "again.json")
    del stored["version"]
    assert_holds(json.loads((tmp_path / "again.json").read_text()), stored)
    assert loam.load_cell(SECOND / "cell.json").atoms.items() >= stored["atoms"].items()


def test_a_seed_gives_the_noise_that_it_gave():
    stored = json.loads((SECOND / "seeds.json").read_text())
    assert noises() == {name: pytest.approx(values, abs=1e-4) for name, values in stored.items()}


def test_a_version_1_calibration_opens_whole(tmp_path):
    stored = json.loads((FIRST / "calibration.json").read_text())
    loam.Calibration.load(FIRST / "calibration.json").save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()).items() >= stored.items()
    assert loam.load_cell(FIRST / "calibration.json").bandwidth == stored["bandwidth"]


def assert_holds(now, stored):
    if isinstance(stored, dict):
        for key in stored.keys() - {"loam_version"}:
            assert_holds(now[key], stored[key])
    elif isinstance(stored, list):
        for pair in zip(now, stored, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(stored, rel=1e-6) if isinstance(stored, float) else stored)


def test_a_sweep_gives_its_version_1_result():
    options = "--scheme loam,qam --snr 10,20 --method theory --workers 1 --format json"
    now = json.loads(loam_command("sweep", *options.split()).stdout)
    assert_holds(now, json.loads((FIRST / "sweep.json").read_text()))
