# SPDX-License-Identifier: GPL-3.0-or-later
"""loam doctor, and what a broken installation says. tools/checks/installs has the slow cases."""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr, loam
from gnuradio.loam.station import installation

from support import ROOT, assert_one_line_error, loam_command


def python(code, *first_paths):
    paths = os.pathsep.join([*map(str, first_paths), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHONPATH": paths}
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )


def test_a_checkout_is_healthy():
    result = loam_command("doctor")
    assert result.returncode == 0, result.stdout
    blocks = len(list((ROOT / "grc").glob("*.block.yml")))
    for text in (loam.__version__, gr.version(), np.__version__, loam.simd_target()):
        assert text in result.stdout
    assert f"GRC sees all {blocks}" in result.stdout
    assert "UHD" not in result.stdout


def test_the_cures_for_grc_work(tmp_path):
    hidden = ("GRC_BLOCKS_PATH", "PYTHONPATH")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    environment |= {"GR_CONF_GRC_GLOBAL_BLOCKS_PATH": str(tmp_path), "HOME": str(tmp_path)}
    result = loam_command("doctor", "--json", env=environment)
    assert_one_line_error(result, "GRC blocks")

    cures = [finding["cure"] for finding in json.loads(result.stdout) if finding["fault"]]
    script = "\n".join([*cures, '"$0" -m gnuradio.loam doctor'])
    subprocess.run(["sh", "-c", script, sys.executable], env=environment, check=True)


def test_definitions_of_another_version_are_a_fault(tmp_path, monkeypatch):
    (tmp_path / "loam_mapper_bc.block.yml").write_text("id: loam_mapper_bc\n")
    monkeypatch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
    monkeypatch.setenv("GR_CONF_GRC_GLOBAL_BLOCKS_PATH", str(tmp_path))  # which GRC reads last
    finding = installation.grc_blocks()
    assert finding.fault
    assert str(tmp_path) in finding.state


def test_a_second_copy_is_named(tmp_path, monkeypatch):
    (tmp_path / "loam").mkdir()
    (tmp_path / "loam/__init__.py").touch()
    monkeypatch.setattr("gnuradio.__path__", [*sys.modules["gnuradio"].__path__, str(tmp_path)])
    assert any(str(tmp_path) in finding.state for finding in installation.other_copies())


@pytest.mark.parametrize(
    ("name", "fault", "cure"),
    [("scipy", True, "scipy"), ("sigmf", False, f"numpy=={np.__version__}")],
)
def test_a_missing_package_has_its_cure(name, fault, cure, monkeypatch):
    monkeypatch.setitem(sys.modules, name, None)
    finding = installation.python_package(name)
    assert finding.fault == fault
    assert cure in finding.cure


@pytest.mark.parametrize(
    ("folder", "cure"),
    [("lib", "sudo apt install python3-zmq"), ("conda-meta", "conda install -c conda-forge pyzmq")],
)
def test_the_cure_suits_where_gnuradio_came_from(folder, cure, tmp_path, monkeypatch):
    (tmp_path / folder).mkdir()
    monkeypatch.setattr(gr, "prefix", lambda: str(tmp_path))
    monkeypatch.setitem(sys.modules, "zmq", None)
    assert installation.python_package("zmq").cure == cure


def test_the_doctor_and_the_deb_know_every_dependency():
    command = [sys.executable, ROOT / "tools/requirements.py", "cluster", "files", "visa"]
    names = re.findall(r"^[\w-]+", subprocess.check_output(command, text=True), re.M)
    modules = {name.replace("pyzmq", "zmq").replace("-", "_") for name in names}
    assert modules == {*installation.REQUIRED, *installation.OPTIONAL}
    packaging = (ROOT / "cmake/Packaging.cmake").read_text()
    assert [name for name in installation.REQUIRED.values() if name not in packaging] == []


def test_every_command_loads_without_the_packages_that_debian_lacks():
    code = f"""
import importlib, sys
sys.modules.update(dict.fromkeys({list(installation.OPTIONAL)}))
from gnuradio.loam.cli import COMMANDS
for name in COMMANDS:
    importlib.import_module("gnuradio.loam.cli." + name)
"""
    result = python(code)
    assert result.returncode == 0, result.stderr


def test_a_numpy_that_hides_gnuradios_is_named(tmp_path):
    site = Path(gr.__file__).parents[2]
    if not list(metadata.distributions(name="numpy", path=[str(site)])):
        pytest.skip("this GNU Radio came without a NumPy")
    (tmp_path / "numpy.py").write_text("raise ImportError('another ABI')")
    (tmp_path / "numpy-9.0.dist-info").mkdir()
    (tmp_path / "numpy-9.0.dist-info/METADATA").write_text("Name: numpy\nVersion: 9.0\n")
    error = python("from gnuradio import loam", tmp_path).stderr.splitlines()[-1]
    assert f"built for NumPy {np.__version__}, which NumPy 9.0 hides" in error


def test_bindings_that_do_not_load_ask_for_a_new_build(tmp_path):
    (tmp_path / "broken").mkdir()
    for name in ("__init__.py", "_load.py"):
        shutil.copy(installation.PACKAGE / name, tmp_path / "broken")
    assert "build it again" in python("import broken", tmp_path).stderr.splitlines()[-1]


@pytest.mark.parametrize(
    "name", ["pyproject.toml", "CITATION.cff", "MANIFEST.yml", ".conda/recipe.yaml"]
)
def test_versions_agree(name):
    version = re.search(r'^ *version(?: =|:) "?([\d.]+)', (ROOT / name).read_text(), re.M)[1]
    assert version == loam.__version__


def test_a_recording_without_sigmf_points_to_the_doctor(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sigmf", None)
    (tmp_path / "a.sigmf-meta").write_text("{}")
    with pytest.raises(ImportError, match="loam doctor"):
        loam.read_capture(tmp_path / "a.sigmf-meta")
