# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop. Its delays count in stream time, so every run here is repeatable."""

import gc
import json
import re
import weakref
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, loam
from gnuradio.loam.cli import parse
from gnuradio.loam.cli.link import air_of
from gnuradio.loam.emulation.air import Air
from gnuradio.loam.emulation.file_run import transfer_file
from gnuradio.loam.emulation.loop import EmulatedLoop
from gnuradio.loam.link.codes import RATES, USUAL_CODES
from gnuradio.loam.link.rates import CODES, ORDERS
from gnuradio.loam.link.traffic import Traffic
from gnuradio.loam.support.messages import packet_of, read_dict

from link_support import Upset, random_packets
from support import assert_one_line_error, loam_command, wait_until

H = 0.6 + 0.8j
DELAY = 0.02


def good_frames(air, seconds, **keywords):
    frames, packets = [], []
    loop = EmulatedLoop(air, seconds=seconds, packets=Traffic(), feedback_delay=DELAY, **keywords)
    loop.watch(lambda message: frames.append(read_dict(message, ("symbols",))), "measurements")
    loop.watch(lambda pdu: packets.append(packet_of(pdu)), "pdus")
    loop.run()
    assert all(Traffic.PATTERN.startswith(packet) for packet in packets)
    return [
        frame for frame in frames if frame["ok"] and frame["order"] and "duplicate" not in frame
    ]


def carried(*arguments, **keywords):
    return sum(frame["length"] for frame in good_frames(*arguments, **keywords))


@pytest.fixture
def sent(tmp_path):
    path = tmp_path / "sent"
    path.write_bytes(random_packets(20_000)[0])
    return path


@pytest.mark.parametrize("b", [0, 0.6, 3])
@pytest.mark.parametrize(("gap", "jump"), [(0, 0.6j), (3001, 1)])
def test_it_starts_within_three_round_trips_and_recovers_within_five(b, gap, jump):
    frames = good_frames(Air(H, b, 20), 0.35, disturb=[Upset(200_000, gap, jump)])
    assert frames[0]["known_at"] < 3 * DELAY
    assert next(frame for frame in frames if frame["time"] > 0.2)["known_at"] < 0.2 + 5 * DELAY


def test_an_lo_offset_and_lost_or_reordered_feedback_cost_little():
    still = carried(Air(H, 0.6, 25), 0.7)
    frames = good_frames(Air(H, 0.6, 25, lo_offset=5), 0.7, feedback_loss=0.1, feedback_jitter=0.04)
    assert sum(frame["length"] for frame in frames) > 0.8 * still
    assert frames[-1]["frequency_offset"] == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize("snr_db", [8, 20, 35])
@pytest.mark.parametrize("version", [1, 3])
def test_the_chosen_rate_rivals_the_best_fixed_one(snr_db, version):
    """It tries the fixed rates from the fastest down, until not even a perfect run could win."""
    air, names = Air(H, 0.6, snr_db), CODES if version == 1 else USUAL_CODES[len(CODES) :]
    bits = {(order, code): np.log2(order) * RATES[code] for order in ORDERS for code in names}
    capacity = np.log2(1 + 10 ** (snr_db / 10)) / 2  # of a real channel, which this falls short of
    best = 0
    for (order, code), carries in sorted(bits.items(), key=lambda item: -item[1]):
        if best < 0.8 * 250e3 * 0.9 * carries / 8 and carries < capacity and order < 6 * 2**carries:
            best = max(best, carried(air, 0.8, order=order, code=code, frame_version=version))
    assert carried(air, 0.8, frame_version=version) > 0.88 * best > 0


def test_void_csi_sounds_the_channel_again():
    loop, seen = EmulatedLoop(Air(), seconds=0.2, packets=Traffic()), []
    tx = loop.tx

    def on_frame(message):
        order = read_dict(message).get("order")
        if order and not any(seen):
            tx.void_csi()
        seen.append(order)

    loop.watch(on_frame, "measurements")
    loop.run()
    after = seen[next(i for i, order in enumerate(seen) if order) :]
    assert 0 in after
    assert after[-1] > 0


def test_a_finished_loop_is_freed():
    packets = Traffic()
    EmulatedLoop(Air(), seconds=0.01, packets=packets).run()
    alive = weakref.ref(packets)
    del packets
    gc.collect()
    assert alive() is None


def test_a_paced_transmitter_with_no_clock_says_why_it_waits(monkeypatch):
    warnings = []
    monkeypatch.setattr(gr, "logger", lambda name: SimpleNamespace(warn=warnings.append))
    monkeypatch.setattr("gnuradio.loam.link.frame_source.STALL", 0.3)
    tx, graph = loam.link_tx(4, 1, paced=True), gr.top_block()
    graph.connect(tx, blocks.null_sink(8))
    graph.start()
    wait_until(lambda: warnings)
    graph.stop()
    graph.wait()
    [warning] = warnings
    assert "through a feedback_channel" in warning


def test_no_drop_is_silent():
    tx, graph, dropped = loam.link_tx(4, 1, queue_size=10, paced=True), gr.top_block(), []
    sender = loam.message_handler(lambda message: message)
    graph.connect(tx, blocks.null_sink(8))  # with no clock to pace it, it takes no packet
    graph.msg_connect(sender, "out", tx, "pdus")
    graph.msg_connect(tx, "dropped", loam.message_handler(dropped.append), "in")
    pdus = [pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(size, 7)) for size in [4096] + [4095] * 500]
    messages = [pmt.intern("junk"), *pdus]
    for message in messages:
        sender.to_basic_block()._post(pmt.intern("in"), message)
    graph.start()
    wait_until(lambda: len(dropped) >= len(messages) - 10)
    graph.stop()
    graph.wait()
    assert (tx.status().queued, tx.status().dropped, len(dropped)) == (10, 492, 492)


@pytest.mark.parametrize(
    ("cell", "b", "symbol_rate", "knows_curve"),
    [
        ("cs-slow", None, 500e3, False),
        ("cs-fast", None, 2e6, False),
        ("cs-slow-doppler", None, 250e3, False),
        ("cs-slow-doppler", 1, 250e3, True),
    ],
)
def test_a_file_comes_through_the_vapour_cell(sent, cell, b, symbol_rate, knows_curve):
    cell, target = loam.load_cell(cell), sent.with_name("received")
    result = transfer_file(
        sent,
        target,
        Air(1j, b or cell.b, None, 35, cell=cell),
        sample_rate=4 * symbol_rate,
        symbol_rate=symbol_rate,
        order=4,
        curve=cell.curve if knows_curve else None,
    )
    assert target.read_bytes() == sent.read_bytes()
    assert result.frame_errors <= 2
    assert abs(result.c_estimated - result.c_true) < (0.05 if knows_curve else 0.6)


def test_the_command_is_repeatable(sent):
    target = sent.with_name("received")
    options = "--h 0.8+0.3j --b 0.6 --snr 18 --lo-offset -5 --doppler 1 --seed 3 --json"
    options += " --feedback-delay 0.02 --feedback-loss 0.1"
    first, second = (
        loam_command("link", "--send", sent, "--output", target, *options.split()) for _ in range(2)
    )
    assert first.stdout == second.stdout
    assert target.read_bytes() == sent.read_bytes()
    result = json.loads(first.stdout)
    assert result["c_estimated"] == pytest.approx(result["c_true"], abs=0.1)
    assert result["goodput"] == pytest.approx(160_000 / result["seconds"])


@pytest.mark.parametrize(("size", "loss"), [(0, 0), (1, 0), (3000, 1)])
def test_small_files_and_no_feedback(sent, size, loss):
    sent.write_bytes(sent.read_bytes()[:size])
    transfer_file(sent, sent.with_name("received"), Air(H), feedback_loss=loss)
    assert sent.with_name("received").read_bytes() == sent.read_bytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--snr -10", "raise the SNR"),
        ("--order 64 --code none", "lower the order"),
        ("--sample-rate 1e5", "2 to 1000 times"),
        ("--cell nowhere", "preset"),
        ("--k-factor 0", "without --doppler"),
        ("--bandwidth 1e5", "bandwidth of ideal"),
    ],
)
def test_a_failed_transfer_says_why_and_leaves_nothing(sent, options, cause):
    result = loam_command(
        "link", "--send", sent, "--output", sent.with_name("received"), *options.split()
    )
    assert_one_line_error(result, cause)
    assert list(sent.parent.iterdir()) == [sent]


@pytest.fixture
def table(tmp_path):
    fields = np.linspace(0, 10, 50)
    np.savetxt(tmp_path / "cell.csv", np.c_[fields, np.tanh(fields / 5)], delimiter=",")
    return tmp_path / "cell.csv"


@pytest.mark.parametrize("option", ["--send", "--cell", "--calibration"])
def test_the_output_is_no_input(sent, table, option):
    before, alias = table.read_bytes(), table.with_name("alias")
    alias.symlink_to(table)
    options = parse(["link", "--send", str(sent), option, str(alias), "--output", str(table)])
    with pytest.raises(ValueError, match=f"{option} and --output are the same file"):
        options.run(options)
    assert table.read_bytes() == before


def test_a_table_takes_a_bandwidth(table):
    options = parse(["link", "--send=a", "--output=b", "--bandwidth=1e5", f"--cell={table}"])
    assert air_of(options).cell.bandwidth == 1e5


@pytest.mark.parametrize(("b", "seed"), [(0.3, 0), (0.6, 1), (0.6, 2), (3, 3)])
@pytest.mark.parametrize("hertz", [3000, 5700, -8000, 20_000])
def test_an_offset_past_tracking_is_the_same_wherever_it_is_told(sent, monkeypatch, b, seed, hertz):
    monkeypatch.setattr("gnuradio.loam.emulation.file_run.PATIENCE", 200_000)
    sent.write_bytes(sent.read_bytes()[:1000])
    try:
        result = transfer_file(
            sent,
            sent.with_name("got"),
            Air(H, b, lo_offset=hertz, seed=seed),
            pull_range=0,
            waveform="loam",
        )
    except RuntimeError as failure:
        advice = str(failure)
    else:
        advice = result.warning
        assert result.frequency_offset == pytest.approx(hertz, abs=80)
        assert result.c_estimated is None
    told = re.search(r"are (\d+) Hz apart, too far", advice)
    assert float(told[1]) == pytest.approx(abs(hertz), abs=80)


@pytest.mark.parametrize(("b", "offset"), [(0, None), (0.6, pytest.approx(-900, abs=1))])
def test_an_offset_that_does_no_harm_gives_no_warning(sent, b, offset):
    result = transfer_file(sent, sent.with_name("received"), Air(H, b, lo_offset=-900))
    assert (result.frequency_offset, result.warning) == (offset, None)
    assert result.c_estimated == pytest.approx(result.c_true, abs=0.1)


@pytest.mark.parametrize(("hertz", "pull_range"), [(7000, 0), (-50_000, None), (90_000, 80e3)])
def test_too_large_an_offset_is_measured(sent, monkeypatch, hertz, pull_range):
    monkeypatch.setattr("gnuradio.loam.emulation.file_run.PATIENCE", 200_000)
    air = Air(H, 3, lo_offset=hertz)
    try:
        got = sent.with_name("received")
        advice = transfer_file(sent, got, air, pull_range=pull_range, waveform="loam").warning
    except RuntimeError as failure:
        advice = str(failure)
    told = re.search(r"are (\d+) Hz .* `pull_range` .* 10 MHz reference", advice)
    assert float(told[1]) == pytest.approx(abs(hertz), rel=0.02)


def test_the_command_takes_any_code_that_it_may_print(tmp_path):
    (sent := tmp_path / "sent").write_bytes(bytes(500))
    files = ("--send", sent, "--output", tmp_path / "copy")
    assert "code ldpc-157/180" in loam_command("link", *files, "--code", "ldpc-157/180").stdout
