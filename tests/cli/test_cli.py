# SPDX-License-Identifier: GPL-3.0-or-later
import json
import subprocess
import sys
from argparse import ArgumentTypeError

import pytest
from gnuradio.loam.cli import COMMANDS, parse, values
from gnuradio.loam.support.files import atomic_path

from support import assert_one_line_error, assert_rate, loam_command


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1+2i", 1 + 2j),
        ("1 + 2j", 1 + 2j),
        ("-0.5+1j", -0.5 + 1j),
        ("(1-2J)", 1 - 2j),
        ("-i", -1j),
        ("1+j2", 1 + 2j),
        ("1 + 2*i", 1 + 2j),
        ("1e-3", 0.001),
        ("2@90deg", 2j),
        ("2 @ -90°", -2j),
        ("1@3.141592653589793rad", -1),
    ],
)
def test_complex_numbers_as_people_type_them(text, value):
    assert values.complex_number(text) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["", "one", "1 2", "1,5", "nan", "inf", "1@30", "1+2k", "1@infdeg"]
)
def test_doubtful_complex_numbers_are_refused(text):
    with pytest.raises(ArgumentTypeError, match="write it like"):
        values.complex_number(text)


def test_simulate_is_repeatable_and_agrees_with_theory():
    command = [
        "simulate",
        "--h",
        "-0.6+0.8i",
        "--b",
        "0.6@30deg",
        "--snr",
        "16",
        "--symbols",
        "2e6",
        "--seed",
        "1",
        "--json",
    ]
    first, second = (json.loads(loam_command(*command).stdout) for _ in range(2))
    assert first["errors"] == second["errors"]
    assert (first["symbols"], first["regime"]) == (2_000_000, "weak")
    assert first["ser_theory"] == pytest.approx(8.456168e-04, rel=1e-5)
    assert_rate(first["errors"], first["symbols"], first["ser_theory"])


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--order", 1, "--order"),
        ("--h", 0, "h must"),
        ("--h", 1e-8, "too coarse"),
        ("--b", 1e6, "too coarse"),
        ("--symbols", 1.5, "whole number"),
        ("--snr", "nan", "--snr"),
        ("--power", -1, "power"),
    ],
)
def test_simulate_refuses_bad_values(option, value, cause):
    assert_one_line_error(loam_command("simulate", option, value), cause)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        parse([command, "--help"])
    assert f"usage: loam {command}" in capsys.readouterr().out


def test_the_link_s_commands_start_without_the_slow_imports():
    """So their modules write `import scipy`, whose parts then load on first use."""
    script = "import sys; from gnuradio.loam.cli import link, rx, tx; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"scipy.linalg", "scipy.ndimage", "matplotlib"} & set(loaded) == set()


def test_demo_shows_the_three_regimes_beside_theory():
    result = loam_command("demo")
    assert result.returncode == 0, result.stderr
    rows = [line.split() for line in result.stdout.splitlines() if line.endswith("MS/s")]
    assert [row[0] for row in rows] == ["lo-free", "weak", "strong"]
    assert "100,000 bytes, identical" in result.stdout
    for row in rows:
        assert_rate(float(row[4]) * 3e7, 3e7, float(row[5]))


def test_a_failed_write_keeps_the_old_file(tmp_path):
    target = tmp_path / "result.txt"
    target.write_text("old")

    def fail_halfway():
        with atomic_path(target) as scratch:
            scratch.write_text("new")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_halfway()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
