# SPDX-License-Identifier: GPL-3.0-or-later
"""Fading and a free-running LO, beside a bound, and a map of where each waveform wins."""

import numpy as np
from gnuradio import blocks, gr, loam
from gnuradio.loam.emulation.air import Air
from gnuradio.loam.support.plotting import COLOURS
from matplotlib.colors import TwoSlopeNorm
from scipy.special import i0e, j0, logsumexp

from link_runs import figure_named, file_goodput, goodput
from measure import print_header, print_row

H = 0.6 + 0.8j
SYMBOL_RATE = 250e3
SEEDS = range(3)
LOS = {"Strong": 3, "Weak": 0.6, "None": 0}
DOPPLERS = (3, 10, 30, 100)
LINEWIDTHS = (0.1, 1, 10)
OFFSETS = {
    "Locked": {},
    "20 kHz off": {"lo_offset": 20e3},
    "100 kHz off": {"lo_offset": -100e3},
    "5 kHz off, drifting 100 Hz/s": {"lo_offset": 5e3, "lo_drift": 100},
}
MAP_SNRS, MAP_LOS = (8, 15, 22, 30), (0.3, 1, 3)
COHERENCE_TIMES = (0.003, 0.03, 0.3, 3)  # seconds

LAG, DRAWS = 8e-3, 2000  # of the bound
rng = np.random.default_rng(0)


def mean_goodput(b, size=200_000, link=None, **air):
    airs = (Air(H, b, 20, seed=seed, **air) for seed in SEEDS)
    return np.mean([file_goodput(one, size, **link or {}) for one in airs])


def circular(*shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


def information(b, gains, aims, order):
    """Bit-wise, in one symbol of four samples for each gain, at 20 dB less the pulse's 2 dB."""
    noise, ranks = 4 * 10**-1.8, np.arange(order)
    designs = (loam.design(order, complex(aim), b) for aim in aims)
    levels = abs(gains[:, None] * [one.points[np.argsort(one.amplitudes)] for one in designs] + b)
    sent = np.arange(len(gains)) % order
    seen = abs(levels[np.arange(len(gains)), sent] + noise**0.5 * circular(4, len(gains)))[
        ..., None
    ]
    odds = np.sum(np.log(i0e(2 * seen * levels / noise)) - (seen - levels) ** 2 / noise, 0)
    bits = (ranks ^ ranks >> 1) >> np.arange(order.bit_length() - 1)[:, None] & 1
    right = logsumexp(np.where(bits[:, None] == bits[:, sent, None], odds, -np.inf), 2)
    return np.sum(1 + np.mean(right - logsumexp(odds, 1), 1) / np.log(2))


def bound(b, doppler, k_factor):
    """For a receiver that knows h, and a transmitter that has it each millisecond up to LAG ago.

    That one also knows Clarke's spectrum, and aims at Wiener's prediction.
    """
    ages, scattered = np.arange(60) * 1e-3, 1 / (k_factor + 1)
    past = scattered * j0(2 * np.pi * doppler * (ages[:, None] - ages)) + 1e-3 * np.eye(60)
    shared = scattered * j0(2 * np.pi * doppler * (ages + LAG))
    known = shared @ np.linalg.solve(past, shared)
    aims = np.sqrt(1 - scattered) + np.sqrt(known) * circular(DRAWS)
    gains = aims + np.sqrt(scattered - known) * circular(DRAWS)
    return max(information(b, gains, aims, order) for order in (8, 16))


class BellFading(gr.hier_block2):
    """Another spectrum than the emulator's: a Gaussian one, of the same RMS width."""

    def __init__(self, doppler, k_factor, seed):
        super().__init__("bell_fading", *[gr.io_signature(1, 1, gr.sizeof_gr_complex)] * 2)
        draw, hertz = np.random.default_rng(seed), np.fft.fftfreq(1 << 18, 20e-6)
        path = np.fft.ifft(
            draw.normal(size=(1 << 18, 2)) @ [1, 1j] * np.exp(-((hertz / doppler) ** 2) / 2)
        )
        path = (k_factor**0.5 + path / path.std()) / (k_factor + 1) ** 0.5
        product = blocks.multiply_cc()
        self.connect(self, product, self)
        self.connect(
            blocks.vector_source_c(path.tolist(), True), blocks.repeat(8, 20), (product, 1)
        )


def fading():
    print_header("LO", "K", *(f"{hertz} Hz: the link, the bound, a bell" for hertz in DOPPLERS))
    with figure_named("link_doppler.png", 7.2, 2.8) as figure:
        panels = figure.subplots(1, len(LOS), sharey=True)
        for panel, (name, b) in zip(panels, LOS.items(), strict=True):
            still = mean_goodput(b)
            scale = still / bound(b, 1, 1e9)  # so that both agree on a still channel
            for k, colour in zip((10, 0), COLOURS, strict=False):
                found = [mean_goodput(b, 1_500_000, doppler=f, k_factor=k) for f in DOPPLERS]
                bounds = [scale * bound(b, hertz, k) for hertz in DOPPLERS]
                bells = [
                    goodput(Air(H, b, 20), 5, disturb=[BellFading(hertz, k, 1)]) / SYMBOL_RATE
                    for hertz in DOPPLERS
                ]
                rows = zip(found, bounds, bells, strict=True)
                print_row(name, k, *("{:.2f}, {:.2f}, {:.2f}".format(*row) for row in rows))
                panel.semilogx(
                    DOPPLERS, found, "o-", color=colour, label="K = 10" if k else "Rayleigh"
                )
                panel.semilogx(DOPPLERS, bounds, ":", color=colour, label="its bound")
            panel.set(title=f"|b| = {b:g}", xlabel="Doppler (Hz)", ylim=(0, 3.2))
            panel.set_xticks(DOPPLERS, DOPPLERS)
        panels[0].set_ylabel("Goodput (bits a symbol)")
        panels[0].legend(ncols=2, loc="lower left")


def free_lo():
    print_header("LO", *OFFSETS, *(f"2 kHz off, {width} Hz wide" for width in LINEWIDTHS))
    airs = [*OFFSETS.values(), *({"lo_offset": 2e3, "lo_linewidth": w} for w in LINEWIDTHS)]
    for name in ("Strong", "Weak"):
        links = [{"pull_range": 120e3} if air.get("lo_offset", 0) < 0 else {} for air in airs]
        found = (
            mean_goodput(LOS[name], link=link, **air) for air, link in zip(airs, links, strict=True)
        )
        print_row(name, *(f"{bits:.2f}" for bits in found))


def bits(b, snr_db, coherence_time, waveform):
    """The LO's field decorrelates to 1/e in the coherence time, which is 1 / (pi linewidth)."""
    air = Air(H, b, snr_db, lo_linewidth=1 / (np.pi * coherence_time))
    return goodput(air, 3, waveform=waveform) / SYMBOL_RATE


def draw_map():
    print_header(
        "b", "SNR, dB", *(f"{time:g} s: LOAM, heterodyne, auto" for time in COHERENCE_TIMES)
    )
    with figure_named("link_waveforms.png", 7.2, 2.9) as figure:
        panels = figure.subplots(1, len(MAP_LOS), sharey=True)
        for panel, b in zip(panels, MAP_LOS, strict=True):
            found = np.array(
                [
                    [
                        [bits(b, snr_db, time, name) for name in ("loam", "heterodyne", "auto")]
                        for time in COHERENCE_TIMES
                    ]
                    for snr_db in MAP_SNRS
                ]
            )
            for snr_db, row in zip(MAP_SNRS, found, strict=True):
                print_row(b, snr_db, *(", ".join(f"{value:.2f}" for value in cell) for cell in row))
            lead = found[..., 0] - found[..., 1]
            image = panel.imshow(lead, "RdBu", TwoSlopeNorm(0, -3, 3), "auto", origin="lower")
            for (row, column), value in np.ndenumerate(lead):
                text = "{:.1f}\n{:.1f}".format(*found[row, column])
                panel.text(
                    column,
                    row,
                    text,
                    ha="center",
                    va="center",
                    size=7,
                    color="w" if abs(value) > 1.8 else "k",
                )
            panel.set_xticks(range(len(COHERENCE_TIMES)), [f"{time:g}" for time in COHERENCE_TIMES])
            panel.set_yticks(range(len(MAP_SNRS)), MAP_SNRS)
            panel.set(title=f"|b| = {b:g}", xlabel="Coherence time (s)")
            panel.grid(False)
        panels[0].set_ylabel("SNR (dB)")
        figure.suptitle("Bits a symbol: LOAM above, heterodyne below")
        figure.colorbar(image, ax=panels, label="LOAM less heterodyne")


def main():
    fading()
    free_lo()
    draw_map()
