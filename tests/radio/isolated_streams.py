# SPDX-License-Identifier: GPL-3.0-or-later
"""ZeroMQ streams, sound cards and files. Isolated, so that the default ports are ours alone."""

import mmap

import numpy as np
import pytest
import zmq
from gnuradio import blocks, gr, loam, zeromq

from support import wait_until

SAMPLES = (np.arange(50000) * (1 - 2j)).astype(np.complex64)


def collect(block, count, is_complex):
    found = blocks.vector_sink_c() if is_complex else blocks.vector_sink_f()
    graph = gr.top_block()
    graph.connect(block, blocks.head(8 if is_complex else 4, count), found)
    graph.start()
    wait_until(lambda: found.nitems_read(0) == count)
    graph.stop()
    graph.wait()
    return np.array(found.data())


def send(sink, repeat=False):
    graph = gr.top_block()
    sink.connect(graph, blocks.vector_source_c(SAMPLES.tolist(), repeat))
    graph.start()
    return graph


@pytest.mark.parametrize("stock", [False, True])
def test_the_stream_waits_for_its_reader(stock):
    sink = loam.open_sink("zmq", sample_rate=2e6)
    assert sink.description == "tcp://127.0.0.1:5555"
    graph = send(sink)
    if stock:
        block = zeromq.pull_source(8, 1, sink.description)
    else:
        block = loam.open_source("zmq-iq", sample_rate=2e6).block
    assert np.array_equal(collect(block, len(SAMPLES), True), SAMPLES)
    graph.wait()


def test_few_samples_wait_for_a_stuck_reader_and_stopping_does_not():
    sink = loam.open_sink("zmq:0", sample_rate=1e9)
    with pytest.raises(RuntimeError, match="in use"):
        loam.open_sink(sink.description, sample_rate=1e6)
    reader = loam.open_source(f"zmq-iq:{sink.description}", sample_rate=1e9)
    graph = send(sink, repeat=True)
    counts = [0]

    def is_stuck():
        counts.append(sink.block.nitems_read(0))
        return len(counts) > 100 and counts[-100] == counts[-1] > 0

    wait_until(is_stuck)
    graph.stop()
    graph.wait()
    assert counts[-1] < 200000
    reader.block.stop()


def test_buffers_before_a_slow_sink_are_small():
    sink = loam.open_sink("zmq:0", sample_rate=1e5)
    row = blocks.null_source(8), blocks.copy(8)
    graph = gr.top_block()
    sink.connect(graph, *row)
    graph.start()
    wait_until(lambda: row[1].nitems_written(0))
    graph.stop()
    graph.wait()
    assert row[0].nitems_written(0) * 8 <= 4 * mmap.PAGESIZE


def test_real_samples_from_the_stock_sink():
    source = loam.open_source("tcp://localhost:6000", sample_rate=1e6)
    graph = gr.top_block()
    stock = zeromq.push_sink(4, 1, "tcp://127.0.0.1:6000")
    graph.connect(blocks.vector_source_f(SAMPLES.real.tolist()), stock)
    graph.start()
    assert np.array_equal(collect(source.block, len(SAMPLES), source.is_complex), SAMPLES.real)
    graph.wait()


def test_a_message_of_broken_samples_is_dropped():
    with zmq.Context() as context, context.socket(zmq.PUSH) as sender:
        sender.bind("tcp://127.0.0.1:6001")
        source = loam.open_source("zmq-iq:6001", sample_rate=1e6)
        for message in (SAMPLES[:9].tobytes(), b"abc", b"", SAMPLES[9:].tobytes()):
            sender.send(message)
        assert np.array_equal(collect(source.block, len(SAMPLES), True), SAMPLES)
    assert source.block.dropped == 1


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    """An ALSA device that plays a file: a ramp on the left, and its negative on the right."""
    folder = tmp_path_factory.mktemp("alsa")
    ramp = np.arange(30000, dtype="<i4") << 16
    np.column_stack([ramp, -ramp]).tofile(folder / "input")
    (folder / "alsa.conf").write_text(f"""
        pcm.plug {{ @args [ SLAVE ] @args.SLAVE.type string type plug slave.pcm $SLAVE }}
        pcm.card {{ type file slave.pcm.type null file /dev/null infile "{folder}/input" }}
    """)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ALSA_CONFIG_PATH", str(folder / "alsa.conf"))
        yield ramp / 2**31


@pytest.mark.parametrize(("channel", "sign"), [(None, 1), ("right", -1)])
def test_a_sound_card_gives_one_channel(card, channel, sign):
    source = loam.open_source("audio:card", channel=channel)
    assert (source.sample_rate, source.full_scale) == (48000, 1)
    assert np.array_equal(collect(source.block, 9600, False), sign * card[:9600])


def test_a_missing_sound_card(card):
    with pytest.raises(RuntimeError, match="arecord"):
        loam.open_source("audio:absent")


def test_through_a_file(tmp_path):
    path = str(tmp_path / "out.sigmf-meta")
    sink = loam.open_sink(path, sample_rate=2e6, frequency=5e9, fields={"order": 4})
    send(sink).wait()
    sink.close()
    source = loam.open_source(path)
    assert (source.sample_rate, source.is_live, source.recording.fields) == (
        2e6,
        False,
        {"order": 4},
    )
    assert np.array_equal(collect(source.block, len(SAMPLES), source.is_complex), SAMPLES)


@pytest.mark.parametrize(
    ("opener", "device", "settings", "cause"),
    [
        (loam.open_sink, "out.xyz", {}, "not a sink.*sigmf-meta"),
        (loam.open_sink, "zmq", {}, "`sample_rate`"),
        (loam.open_sink, "zmq", {"sample_rate": 1e6, "gain": 0}, "`gain` does not apply"),
        (loam.open_sink, "zmq:a:b", {"sample_rate": 1e6}, "not an address"),
        (loam.open_sink, "usrp", {"frequency": np.nan}, "finite"),
        (loam.open_sink, "usrp", {"lo_amplitude": 2}, "to 1, not 2"),
        (loam.open_sink, "soapy", {"sample_rate": 1e6, "frequency": 1e9}, "name the radio"),
        (loam.open_source, "ursp", {}, "neither a file nor a device"),
        (loam.open_source, "usrp", {"frequency": 1e9}, "usrp-iq"),
        (loam.open_source, "audio", {"channel": 0}, "left, right"),
    ],
)
def test_mistakes_are_named(opener, device, settings, cause):
    with pytest.raises(ValueError, match=cause):
        opener(device, **settings)
