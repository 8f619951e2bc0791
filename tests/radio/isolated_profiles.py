# SPDX-License-Identifier: GPL-3.0-or-later
"""What real radios do and an ideal one does not: deep queues, faults, odd tuning, slow locks."""

import json
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, loam
from gnuradio.loam.link.traffic import Traffic
from gnuradio.loam.station.sending import LinkSending

from soft_radio import CARRIER, PROFILES
from support import loam_command, wait_until

TUNED = {"frequency": CARRIER, "sample_rate": 1e6}
# An eighth of a HackRF's transfers keeps its tests short. Its queue is still 0.25 s deep.
SCALED = {"hackrf": {"transfer": 2**14, "unit": 2**14}}
pytestmark = pytest.mark.filterwarnings("ignore:a HackRF's filter")
every_profile = pytest.mark.parametrize("profile", PROFILES)


def device(radio, profile, **options):
    return radio.device(profile, seed=1, **SCALED.get(profile, {}) | options)


def start(sink, *row):
    graph = gr.top_block()
    sink.connect(graph, *row)
    graph.start()
    return graph


def stop(graph):
    graph.stop()
    graph.wait()


@pytest.mark.parametrize("kind", ["soapy", "usrp"])
def test_a_short_file_leaves_a_whole_hackrf_queue(radio, tmp_path, kind):
    sent, got = tmp_path / "sent", tmp_path / "got"
    sent.write_bytes(np.random.default_rng(0).bytes(1000))
    sink = f"{kind}:{radio.args(**PROFILES['hackrf'], carrier=CARRIER, seed=1)}"
    settings = ["--frequency", CARRIER, "--sample-rate", 4e6, "--symbol-rate", 1e6]
    settings += ["--tuning-offset", 0]
    loam_command("tx", "--send", sent, "--no-feedback", "--sink", sink, *settings, check=True)
    np.abs(np.fromfile(radio.samples, np.complex64) + 0.3).tofile(tmp_path / "detector.f32")
    assert loam.receive(tmp_path / "detector.f32", got, sample_rate=4e6, symbol_rate=1e6).complete
    assert got.read_bytes() == sent.read_bytes()


@every_profile
def test_every_sample_is_played_on_the_carrier_from_a_short_queue(radio, profile):
    sink = loam.open_sink(device(radio, profile), **TUNED)
    start(sink, blocks.null_source(8), blocks.add_const_cc(0.5), blocks.head(8, 300_000)).wait()
    field = np.fromfile(radio.samples, np.complex64)
    signal = field[field != 0]
    assert len(signal) == 300_000
    # A steady field, so the offset is undone. An underflow on a busy host only moves its phase.
    assert np.allclose(np.abs(signal), 0.5, atol=0.01)
    assert np.median(np.abs(np.angle(signal[100:] / signal[:-100]))) < 1e-3
    assert max(radio.saw("most_queued")) < 0.2


@pytest.mark.parametrize(("profile", "depth"), [("hackrf", 5 * 2**17), ("lime", 200_000)])
def test_a_queue_is_cut_where_the_driver_allows(radio, profile, depth):
    stop(start(loam.open_sink(radio.device(profile), **TUNED), blocks.null_source(8)))
    assert radio.saw("depth") == [depth]


@pytest.mark.parametrize(("given", "frames"), [({}, 196), ({"num_send_frames": 16}, 16)])
def test_a_b200_gets_a_longer_queue_unless_one_is_given(radio, given, frames):
    sink = loam.open_sink(radio.device("b200", **given), frequency=CARRIER, sample_rate=4e6)
    stop(start(sink, blocks.null_source(8)))
    assert radio.saw("depth") == [16384 + 2044 * frames]


class pausing(gr.sync_block):
    """Zeros, with a pause of each of these lengths, one after every quarter second."""

    def __init__(self, pauses):
        super().__init__("pausing", None, [np.complex64])
        self.pauses, self.given = list(pauses), 0

    def work(self, _, outputs):
        self.given += len(outputs[0])
        if self.given > 250_000:
            if not self.pauses:
                return -1
            time.sleep(self.pauses.pop(0))
            self.given = 0
        outputs[0][:] = 0
        return len(outputs[0])


@pytest.mark.parametrize("queue", [None, 0.03])
def test_a_queue_grows_with_the_hosts_pauses_unless_it_is_given(radio, queue):
    sink = loam.open_sink(radio.device("n210"), **TUNED, queue=queue)
    source = pausing([0.04, 0.06, 0.09])
    start(sink, source).wait()
    if queue:
        assert radio.saw("underflow")
        assert sink.pacer.delay() < 0.04
    else:  # twice the last pause, less the 5 ms or so that wait before the pacer
        assert 0.14 < sink.pacer.delay() < 0.21


@every_profile
def test_underflows_are_counted(radio, profile):
    sink = loam.open_sink(device(radio, profile), **TUNED, queue=0.01)
    graph = start(sink, blocks.null_source(8), blocks.throttle(8, 1e5))
    wait_until(lambda: (sink.underflows() or 0) >= 3, 10)
    stop(graph)
    assert sink.underflows() <= len(radio.saw("underflow"))
    assert len(set(radio.saw("phase"))) >= 3


@pytest.mark.parametrize("profile", ["hackrf", "pluto"])
def test_a_start_or_a_full_queue_is_no_fault(radio, profile, capfd):
    """A HackRF reports its empty queue as it starts, and its writes time out while it is full."""
    slow = {"transfer": 2**17, "units": 2, "units_in_stream": 0} if profile == "hackrf" else {}
    sink = loam.open_sink(radio.device(profile, **slow), **TUNED)
    graph = start(sink, blocks.null_source(8))
    time.sleep(0.5)
    stop(graph)
    assert sink.underflows() <= len(radio.saw("underflow"))
    assert sink.late_packets() == 0
    assert "TIMEOUT" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("profile", ["b200", "lime"])
def test_a_late_packet_voids_the_csi(radio, profile):
    sink = loam.open_sink(device(radio, profile, depth=10**6), **TUNED, queue=0.5)
    said, voided = [], []
    sending = LinkSending(sink, said.append, Traffic(), 1e4, None, b=0.6)
    assert sink.tuner.on_change == sending.link.void_csi
    sink.tuner.on_change = lambda: voided.append(sink.late_packets())

    def poll():
        if any(voided):  # on a busy host, an underflow may come first
            raise KeyboardInterrupt
        if sending.seconds > 0.1 and not sink.late_packets():
            radio.mishap.touch()

    with pytest.raises(KeyboardInterrupt):
        sending.run(poll=poll)
    assert "late or never" in said[-1]


@pytest.mark.parametrize("read_back", ["sum", "uhd", "rf"])
@pytest.mark.parametrize("way", ["sink", "source"])
def test_tuning_is_right_however_the_driver_reads_it_back(radio, way, read_back):
    opened = getattr(loam, f"open_{way}")(f"soapy:{radio.args(read_back=read_back)}", **TUNED)
    opened.tuner.retune(1e9)
    graph = gr.top_block()
    ends = blocks.null_source(8), opened.block, blocks.null_sink(8)
    graph.connect(*(ends[:2] if way == "sink" else ends[1:]))
    graph.start()
    stop(graph)
    assert radio.saw("tuned") == [opened.tuner.frequency] == [1e9]
    assert radio.saw("RF")[-1] == 1.001e9


def test_a_limes_filter_is_opened_for_the_offset(radio):
    loam.open_sink(radio.device("lime"), frequency=CARRIER, sample_rate=8e6)
    assert radio.saw("bandwidth") == [24e6]
    widest = loam.open_sink(radio.device("lime", serial=2), frequency=CARRIER, sample_rate=60e6)
    assert widest.tuner.tuning_offset == 20e6  # as far as the digital mixer reaches
    with pytest.raises(ValueError, match="analogue filter"):
        loam.open_sink(radio.device("lime", serial=3), **TUNED, tuning_offset=70e6)


def test_a_rate_between_a_hackrfs_steps(radio):
    assert (
        loam.open_sink(radio.device("hackrf"), frequency=1e9, sample_rate=2.4e6).sample_rate == 2e6
    )


def test_references_that_cannot_be_chosen_or_checked(radio):
    with pytest.raises(ValueError, match="leave out `clock_source`"):
        loam.open_sink(radio.device("hackrf"), **TUNED, clock_source="external")
    with pytest.warns(UserWarning, match="cannot say whether"):
        loam.open_sink(radio.device("lime"), **TUNED, clock_source="external")


def test_a_photodetector_on_the_second_input(radio):
    np.full(50_000, 0.25j, np.complex64).tofile(radio.samples)
    found = loam.examine_source(f"usrp:{radio.args()}", 0.01, channel="B", sample_rate=1e5)
    assert found[-1].state == "0 RMS around 0.25"


def test_the_doctor_tries_a_sink_that_is_slow_to_lock(radio):
    sink = ["--sink", device(radio, "n210", lock_time=2.2), "--clock-source", "external"]
    settings = ["--frequency", CARRIER, "--sample-rate", 1.1e6, "--duration", 0.4, "--queue", 0.1]
    done = loam_command("doctor", "--json", *sink, *settings, check=True)
    found = {finding["subject"]: finding["value"] for finding in json.loads(done.stdout)}
    assert found["rate"] == pytest.approx(100e6 / 91)
    assert (found["frequency"], found["lock"]) == (pytest.approx(CARRIER, abs=1e-3), True)
    assert found["delay"] == pytest.approx(0.1, abs=0.01)
    assert found["underflows"] <= len(radio.saw("underflow"))
    assert radio.saw("peak") == [0]


def test_the_doctor_listens_to_a_source(radio):
    radio.mishap.touch()
    source = f"soapy:{radio.args(transfer=50_000)}"
    found = {item.subject: item.value for item in loam.examine_source(source, 0.4, **TUNED)}
    assert (found["rate"], found["frequency"], found["overflows"]) == (1e6, CARRIER, 1)
    assert found["delay"] > 0
