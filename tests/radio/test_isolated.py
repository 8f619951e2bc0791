# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys
from pathlib import Path

import pytest

from soft_radio import isolated
from support import ROOT


@pytest.mark.parametrize(
    "name", sorted(p.name for p in Path(__file__).parent.glob("isolated_*.py"))
)
def test_with_only_loopback(name, tmp_path):
    trial = subprocess.run(isolated("true"), capture_output=True, text=True)
    if trial.returncode:
        pytest.skip(f"no network namespace here, so no radio may be opened: {trial.stderr}")
    tests = Path(__file__).with_name(name)
    command = isolated(
        sys.executable, "-m", "pytest", tests, "--timeout=100", "--basetemp", tmp_path / "t"
    )
    result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert result.returncode == 0, result.stdout + result.stderr
