# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys
import warnings

import pytest

from soft_radio import isolated
from support import ROOT

ISOLATED = {path.name: path for path in ROOT.glob("tests/*/isolated_*.py")}


def give_up(reason):
    warnings.warn(reason, stacklevel=2)
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.mark.parametrize("name", sorted(ISOLATED))
def test_with_only_loopback(name, tmp_path):
    trial = subprocess.run(isolated("true"), capture_output=True, text=True)
    if trial.returncode:
        cause = trial.stderr.strip()
        give_up(f"NO TEST OF {name} HAS RUN: it needs a network namespace ({cause})")
    tests = ISOLATED[name]
    command = isolated(
        sys.executable, "-m", "pytest", tests, "--timeout=100", "--basetemp", tmp_path / "t"
    )
    result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert result.returncode == 0, result.stdout + result.stderr
    if skipped := [line for line in result.stdout.splitlines() if line.startswith("SKIPPED")]:
        give_up(f"some tests of {name} have not run: {skipped}")


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail), ("", pytest.skip)])
def test_with_no_namespace_it_warns_and_fails_in_ci(ci, outcome, monkeypatch, tmp_path):
    monkeypatch.setenv("CI", ci)
    monkeypatch.setitem(globals(), "isolated", lambda *_: ["false"])
    either = pytest.fail.Exception, pytest.skip.Exception
    with pytest.warns(UserWarning, match="NO TEST"), pytest.raises(either) as raised:
        test_with_only_loopback("isolated_radios.py", tmp_path)
    assert raised.type is outcome.Exception
