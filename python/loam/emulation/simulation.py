# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbols through the real blocks: mapper, emulator and demapper."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, gr

from .._native import Constellation, demapper_fb, error_counter, mapper_bc, rydberg_emulator_cf
from ..analysis.error_rates import symbol_error_rate
from ..support.flags import check
from ..support.flowgraph import run_flowgraph

# Items in each buffer. With GNU Radio's default the threads spend their time waking each other.
BUFFER = 1 << 17


@dataclass(frozen=True)
class Simulation:
    """What simulate() counted, and beside it the SER by theory."""

    regime: str
    noise_power: float
    symbols: int
    errors: int
    bit_errors: int
    ser: float
    ber: float
    ser_theory: float
    symbols_per_second: float


def symbol_source(order: int, count: int, seed: int) -> list[gr.basic_block]:
    """Blocks that repeat a shuffle in which every symbol is equally common."""
    pattern = np.random.default_rng(seed).permutation(np.arange(order * (16384 // order)) % order)
    return [blocks.vector_source_b(pattern.tolist(), True), blocks.head(1, count)]


def check_resolution(design: Constellation, noise_power: float) -> None:
    """Rounding must be lost in the noise, unless the gaps are too wide for either to matter."""
    highest = design.amplitudes.max()
    if max(noise_power**0.5, design.min_distance / 20) < 1e-6 * highest:
        raise ValueError(
            f"32-bit samples are too coarse for amplitudes {design.min_distance:.2g} apart "
            f"near {highest:.2g}: lower b, or raise h or the power"
        )


def simulate(
    order: int,
    h: complex,
    b: complex,
    snr_db: float,
    symbols: int,
    *,
    power: float = 1.0,
    detector: str = "ml",
    seed: int = 0,
    progress: Callable[[int], object] = lambda done: None,
) -> Simulation:
    """Count the errors in `symbols` symbols at SNR = power |h|^2 / noise_power."""
    check(snr_db=min(snr_db, 0), symbols=symbols, seed=seed)  # no SNR is too high here
    mapper = mapper_bc(order, h, b, power)
    noise_power = power * abs(h) ** 2 / 10 ** (snr_db / 10)
    design = mapper.constellation()
    check_resolution(design, noise_power)
    source, head = symbol_source(order, int(symbols), seed)
    chain = [
        source,
        head,
        mapper,
        rydberg_emulator_cf(h, b, noise_power, seed),
        demapper_fb(order, h, b, noise_power, power, detector),
    ]
    for block in chain:
        block.set_min_output_buffer(0, BUFFER)
    counter = error_counter(order)
    graph = gr.top_block()
    graph.connect(*chain, (counter, 1))
    graph.connect(head, (counter, 0))

    def report() -> None:
        progress(counter.symbols())

    start = time.perf_counter()
    run_flowgraph(graph, report)
    seconds = time.perf_counter() - start
    return Simulation(
        regime=design.regime,
        noise_power=noise_power,
        symbols=counter.symbols(),
        errors=counter.symbol_errors(),
        bit_errors=counter.bit_errors(),
        ser=counter.ser(),
        ber=counter.ber(),
        ser_theory=symbol_error_rate(design.points, h, b, noise_power, detector),
        symbols_per_second=counter.symbols() / seconds,
    )
