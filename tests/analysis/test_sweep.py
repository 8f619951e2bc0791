# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep command: its outputs, its refusals, and stopping and sharing out its work."""

import csv
import json
import os
import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import loam
from gnuradio.loam.analysis import workers
from gnuradio.loam.cli import main

from support import assert_one_line_error, wait_until

SMALL = "--scheme loam,qam --snr 10:20:5 --min-errors 50 --max-symbols 1e5 --seed 7"
# The first point stops at once, and the other two find no error to stop on.
ENDLESS = "--scheme loam --snr 0,40,41 --max-symbols 1e12 --workers 2"


@pytest.fixture
def sweep(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGTERM)

    def run(line):
        try:
            status = main(["sweep", *shlex.split(line)])
        except SystemExit as stop:
            status = stop.code
        return subprocess.CompletedProcess(line, status, *capsys.readouterr())

    yield run
    signal.signal(signal.SIGTERM, handler)


def rows_of(result):
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)["rows"]


def test_table_csv_and_json_agree_and_the_parameters_repeat_the_sweep(sweep, cache):
    table = sweep(f"{SMALL} --output a.csv").stdout.splitlines()
    document = json.loads(sweep(f"{SMALL} --format json").stdout)
    assert (document["format_version"], document["parameters"]["seed"]) == (1, 7)
    assert loam.Sweep(**document["parameters"]).run() == document["rows"]
    lines = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert len(lines) == 6
    for text, line, row in zip(table[2:], lines, document["rows"], strict=True):
        assert (line["format_version"], line["seed"], line["channel"]) == ("1", "7", "random-phase")
        assert (float(line["theory"]), int(line["errors"])) == (row["theory"], row["errors"])
        shown = dict(zip(table[1].split(), text.split(), strict=True))
        assert float(shown["measured"]) == pytest.approx(row["measured"], rel=1e-3)
    assert not list(cache.iterdir())


def test_a_point_depends_on_the_seed_and_not_on_the_workers_or_the_other_points(sweep):
    alone = rows_of(sweep(f"{SMALL} --format json --workers 1"))
    assert rows_of(sweep(f"{SMALL} --format json --workers 3")) == alone
    assert rows_of(sweep(f"{SMALL} --format json --seed 8")) != alone
    assert loam.Sweep("qam", snr_db=15, min_errors=50, max_symbols=1e5, seed=7).run() == [alone[4]]


def test_lists_and_ranges(sweep):
    result = sweep(
        "--scheme PAM --order 2 4,4 --lo 0:0.3:0.1 --snr -5:-10:-5,3 --csi-error perfect,-20 "
        "--channel fixed --method theory --format json --workers 1"
    )
    found = json.loads(result.stdout)["parameters"]
    assert (found["order"], found["lo"]) == ([2, 4], [0, 0.1, 0.2, 0.3])
    assert (found["snr_db"], found["csi_error_db"]) == ([-5, -10, 3], [None, -20])
    assert len(rows_of(result)) == 48


def test_points_without_a_result_say_why(sweep):
    result = sweep("--scheme printed,qam --lo 0,1.1 --metric required-snr --format json")
    notes = [row["note"] for row in rows_of(result)]
    assert notes[0] is notes[3] is None
    assert "no SNR reaches" in notes[1]
    assert "not positive" in notes[2]
    assert "no result at 1 of 4 points" in result.stderr


@pytest.mark.parametrize(
    ("line", "labels"),
    [
        (f"{SMALL} --lo 0,3", ["SNR (dB)", "Symbol error rate", "QAM", "$M = 4$, $|b| = 3$"]),
        ("--scheme loam,printed --lo 0:2:0.5 --metric required-snr", ["LO strength"]),
        ("--scheme loam --order 2,4 --snr 9 --metric information", ["Order", "Mutual"]),
        ("--scheme loam,qam --lo 0 --snr 30,40 --max-symbols 1e4", ["Below the axis: LOAM"]),
        (
            "--scheme loam --lo 0 --csi-error perfect,-20,-10 --snr 15 --metric ber",
            ["dotted", "Bit"],
        ),
    ],
)
def test_plots_choose_their_axes(sweep, line, labels):
    assert sweep(f"{line} --plot a.svg").returncode == 0
    for label in labels:
        assert label in Path("a.svg").read_text()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--snr 30:0:5", "never gets from 30 to 0"),
        ("--snr 0:30:0", "never gets"),
        ("--snr 0:5:30", "START:STOP:STEP"),
        ("--snr 0:x", "not a number or a range"),
        ("--snr nan", "not a number"),
        ("--snr ,", "snr_db is empty"),
        ("--snr 0:100:1e-9", "100,000,000,001 values"),
        ("--snr 0:99 --lo 0:9.9:0.1", "40,000 points"),
        ("--max-symbols 1e12", "5.2e+13"),
        ("--snr 130", "use the method theory"),
        ("--scheme ofdm", "unknown scheme 'ofdm'"),
        ("--order 4,8", "qam has no order 8"),
        ("--order 4.5", "whole number"),
        ("--scheme pam --order 3 --metric ber", "power of two"),
        ("--scheme printed --lo 1.1", "not positive"),
        ("--scheme printed --channel rayleigh", "no positive, real spacing"),
        ("--lo -1", "lo must be from 0"),
        ("--k-factor 3", "--channel rician"),
        ("--metric information --method both", "use theory"),
        ("--metric required-snr --target-ser 2", "target_ser"),
        ("--output a.xlsx", ".csv, .json or .txt"),
        ("--output missing/a.csv", "create the folder"),
        ("--plot a.gif", ".png, .svg or .pdf"),
        ("--lo 0:3:0.5 --order 4,16,64,256 --plot a.png", "28 panels"),
    ],
)
def test_mistakes_are_refused_before_any_work(sweep, cache, line, words):
    assert_one_line_error(sweep(line), words)
    assert not cache.exists()


def test_an_interrupted_sweep_resumes_without_repeating_work(sweep, cache, monkeypatch):
    line = f"{SMALL} --workers 1 --format json --output a.json"
    whole = sweep(line).stdout
    calls, evaluate = [], workers.evaluate

    def interrupt_the_fifth(point):
        calls.append(point)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return evaluate(point)

    monkeypatch.setattr(workers, "evaluate", interrupt_the_fifth)
    assert "kept 4 of 6" in sweep(line).stderr
    assert json.loads(Path("a.partial.json").read_text())["rows"] == json.loads(whole)["rows"][:4]
    assert Path("a.json").read_text() == whole
    (journal,) = cache.iterdir()
    journal.write_bytes(journal.read_bytes()[:-9])  # as a power cut might leave it

    assert sweep(line).stdout == whole
    assert calls[5:7] == calls[3:5]
    assert len(calls) == 8
    assert [path.name for path in Path().iterdir()] == ["a.json"]


@pytest.mark.parametrize("stop", ["ctrl-c", "kill the command", "kill a worker"])
def test_any_stop_ends_the_workers_and_keeps_finished_points(cache, stop):
    command = [sys.executable, "-m", "gnuradio.loam", "sweep", *ENDLESS.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            wait_until(lambda: any(path.stat().st_size for path in cache.glob("*")))
            if stop == "ctrl-c":
                os.killpg(process.pid, signal.SIGINT)
            elif stop == "kill the command":
                process.kill()
            else:
                children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text()
                os.kill(int(children.split()[0]), signal.SIGKILL)
            _, errors = process.communicate(timeout=60)  # the workers hold the pipes too
        finally:
            process.kill()
    assert "Traceback" not in errors
    assert {"ctrl-c": "the same command resumes", "kill a worker": "killed"}.get(stop, "") in errors
    assert json.loads(next(cache.iterdir()).read_text())["row"]["snr_db"] == 0


def test_a_dask_cluster_gives_the_same_rows(sweep):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        remote = rows_of(sweep(f"{SMALL} --format json --scheduler {cluster.scheduler_address}"))
        assert cluster.scheduler.n_tasks == 6
    assert remote == rows_of(sweep(f"{SMALL} --format json --workers 1"))


def test_no_scheduler_and_no_dask(sweep, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        line = f"--scheduler tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert_one_line_error(sweep(line), "no Dask scheduler at")
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert_one_line_error(sweep(line), "pip install distributed")
