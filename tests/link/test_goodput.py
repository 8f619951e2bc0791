# SPDX-License-Identifier: GPL-3.0-or-later
"""What a 200 kB file gets, in bits a symbol. `./run bench link_goodput` has the whole table."""

import cmath

import pytest
from gnuradio.loam.emulation.air import Air
from gnuradio.loam.emulation.file_run import transfer_file

from link_support import random_packets

H = cmath.rect(1, 2.2)


@pytest.fixture(scope="module")
def send(tmp_path_factory):
    sent = tmp_path_factory.mktemp("goodput") / "sent"
    sent.write_bytes(random_packets(200_000)[0])

    def run(b, snr_db=20, pull_range=None, waveform="auto", **air):
        received = sent.with_name("received")
        result = transfer_file(
            sent, received, Air(H, b, snr_db, **air), pull_range=pull_range, waveform=waveform
        )
        assert received.read_bytes() == sent.read_bytes()
        assert result.warning is None
        return result

    return run


@pytest.mark.parametrize(
    ("b", "snr_db", "least"),
    [
        (3, 0, 0.38),
        (3, 6, 1.0),
        (3, 20, 2.9),
        (3, 40, 5.4),
        (0.6, 3, 0.28),
        (0.6, 30, 3.7),
        (0, 6, 0.3),
        (0, 40, 4.4),
    ],
)
def test_a_still_channel_carries_close_to_what_it_allows(send, b, snr_db, least):
    result = send(b, snr_db)
    assert result.bits_per_symbol > least
    assert (result.waveform, result.frame_version) == ("loam", 3)


@pytest.mark.parametrize("b", [0.6, 3])
def test_any_offset_is_pulled_in(send, b):
    locked = send(b).bits_per_symbol
    for hertz, pull_range in ((-20e3, None), (700, None), (31_250, 120e3), (-100e3, 120e3)):
        result = send(b, lo_offset=hertz, pull_range=pull_range)
        assert result.bits_per_symbol > 0.9 * locked
        assert result.frequency_offset == pytest.approx(hertz, abs=1)
        assert result.shift == pytest.approx(hertz, abs=200)
        assert abs(cmath.phase(result.c_estimated / result.c_true)) < 0.1


@pytest.mark.parametrize(("hertz", "seed"), [(31_250, 12), (-15_921, 10), (-63_045, 36)])
def test_a_frames_beat_does_not_pass_for_a_tone_of_the_beacon(tmp_path, hertz, seed):
    """At multiples of a sixteenth of the symbol rate, the two have the same frequency."""
    (sent := tmp_path / "sent").write_bytes(random_packets(20_000)[0])
    air = Air(cmath.rect(1, seed + 0.7), 3, 20, lo_offset=hertz, seed=seed)
    assert transfer_file(sent, tmp_path / "copy", air, pull_range=120e3).bits_per_symbol > 2.4


def test_a_drifting_lo_is_followed(send):
    result = send(3, lo_offset=5e3, lo_drift=100)
    assert result.bits_per_symbol > 0.85 * send(3).bits_per_symbol
    assert result.frequency_offset == pytest.approx(5e3 + 100 * result.seconds, abs=10)


@pytest.mark.parametrize(
    ("b", "air", "least", "waveform"),
    [
        (3, {"lo_offset": 2e3, "lo_linewidth": 0.1}, 2.8, "loam"),
        (0.6, {"lo_offset": 2e3, "lo_linewidth": 1}, 2.05, "loam"),
        (3, {"lo_offset": 5e3, "lo_linewidth": 10}, 2.1, None),
        (3, {"doppler": 100}, 2.2, None),
        (0.6, {"doppler": 30}, 1.9, "loam"),
        (0.6, {"doppler": 10, "k_factor": 0}, 1.5, "loam"),
        (0, {"doppler": 100, "k_factor": 0}, 1.2, "loam"),
        (3, {"doppler": 100, "k_factor": 0}, 1.4, "heterodyne"),
    ],
)
def test_a_moving_channel_costs_little(send, b, air, least, waveform):
    """Where no waveform is named, the two carry about as much."""
    result = send(b, **air)
    assert result.bits_per_symbol > least
    assert waveform in (None, result.waveform)
    assert (result.c_estimated is None) == (result.waveform == "heterodyne")


def test_a_forced_waveform_stays(send):
    assert send(3, waveform="heterodyne").waveform == "heterodyne"
    assert send(3, waveform="loam", doppler=30).waveform == "loam"
