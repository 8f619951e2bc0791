# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrating a cell, recorded or emulated: all that `loam calibrate` does."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..cell import staircase as stairs
from ..cell.fit import StaircaseFit, fit_staircase
from ..cell.models import Cell, load_cell
from ..instruments.generator import Generator
from ..instruments.oscilloscope import Oscilloscope
from ..instruments.session import EXAMPLE, resource_of
from ..instruments.waveforms import write_waveform
from ..recordings.reading import open_capture
from ..recordings.recorder import SigmfWriter
from ..recordings.recording import Channel, Recording
from ..support.files import check_writable
from ..support.flags import check
from .bench import run_bench

USUAL_RATE = 1e6


def calibrate(
    output: str | Path,
    plot: str | Path | None = None,
    *,
    source: str | Path | None = None,
    cell: str | Path | Cell | None = None,
    sample_rate: float | None = None,
    step: float | None = None,
    full_scale: float | None = None,
    channel: Channel = None,
    format: str | None = None,
    field_unit: str | None = None,
    bandwidth: float | None = None,
    detector_noise: float = 0.0,
    seed: int = 0,
    sink: str | None = None,
    frequency: float | None = None,
    level: float | None = None,
) -> StaircaseFit:
    """Fit a cell's response to the staircase, save the calibration as `output` and draw `plot`.

    source       a recording of the detector with the LO off, or visa:RESOURCE for an
                 oscilloscope; `channel` and `format` are read_capture()'s
    sink         visa:RESOURCE, a generator that plays the staircase to that oscilloscope. Its
                 `frequency` in Hz and its `level` in dBm stay as they are, unless they are given
    cell         or whatever load_cell() takes, to emulate with `bandwidth`, `detector_noise`
                 and `seed`
    sample_rate  by default the recording's own, 1e6 for the sink, or one that suits the cell
    step         the seconds of each stair; by default 0.001, or what suits the cell
    full_scale   the field, in `field_unit`, that an amplitude of 1 makes
    """
    if (source is None) == (cell is None):
        raise ValueError("give either a recording as the source, or a cell to emulate")
    check(sample_rate=sample_rate, step=step, full_scale=full_scale, detector_noise=detector_noise)
    _check_paths(source or cell, output, plot)
    _check_instruments(source, sink, {"frequency": frequency, "level": level})
    if (oscilloscope := resource_of(source)) is not None:
        if format or (sample_rate and not sink):
            raise ValueError("an oscilloscope states its own `sample_rate` and `format`")
        with ExitStack() as stack:
            recorder = stack.enter_context(Oscilloscope(oscilloscope, channel))
            if (resource := resource_of(sink)) is not None:
                rate = sample_rate or USUAL_RATE
                samples = stairs.staircase(rate, step or stairs.STEP_DURATION)
                stack.enter_context(Generator(resource, rate, frequency, level)).play(samples)
            recording = recorder.record()
        fit = _fit_repeating(recorder.description, recording, step, full_scale, field_unit)
    elif source is not None:
        recording = open_capture(source, channel, sample_rate, format)
        fit = _fit_recording(source, recording, step, full_scale, field_unit)
    else:
        assert cell is not None
        noise = {"detector_noise": detector_noise, "seed": seed}
        emulated = load_cell(cell, bandwidth)
        fit = emulate_calibration(emulated, sample_rate, step, full_scale=full_scale, **noise)
    fit.calibration.save(output)
    if plot:
        from ..cell.plots import plot_calibration  # brings Matplotlib, which is slow to load

        plot_calibration(fit, plot)
    return fit


def write_staircase(
    path: str | Path,
    sample_rate: float,
    step: float | None = None,
    say: Callable[[str], object] = lambda line: None,
) -> int:
    """Write the staircase for another program or a generator to send, and return its length.

    The file is NAME.sigmf-meta, or whatever write_waveform() takes. `say` gets the settings.
    """
    check(sample_rate=sample_rate, step=step)
    path, step = Path(path), step or stairs.STEP_DURATION
    if path.exists() and path.suffix not in (".cf32", ".wv"):  # the others may be recordings
        raise ValueError(f"{path} exists: fit it as a `source`, or give the staircase a new name")
    samples = stairs.staircase(sample_rate, step)
    if path.suffix not in (".sigmf-meta", ".sigmf-data"):
        return write_waveform(path, samples, sample_rate, say=say)
    writer = SigmfWriter(path, sample_rate, True, fields={"step": step})
    writer.write(samples)
    writer.close()
    say(f"wrote {len(samples):,} samples to {writer.path}")
    return len(samples)


def _check_instruments(source: Any, sink: str | None, settings: dict[str, Any]) -> None:
    if sink is None:
        for name in (name for name, value in settings.items() if value is not None):
            raise ValueError(f"`{name}` does not apply without a `sink`: leave it out")
    elif resource_of(sink) is None or resource_of(source) is None:
        raise ValueError(
            f"the `sink` and the `source` must both be such as {EXAMPLE}. Send the staircase to "
            "any other sink with loam tx --staircase"
        )


def _fit_repeating(
    name: str, recording: Recording, step: float | None, *field: Any
) -> StaircaseFit:
    """A record that starts anywhere needs the length of two staircases to be sure of one."""
    assert recording.sample_rate
    seconds = recording.length / recording.sample_rate
    needed = 2 * len(stairs.AMPLITUDES) * (step or stairs.STEP_DURATION)
    try:
        return _fit_recording(name, recording, step, *field)
    except ValueError as error:
        if seconds >= needed:
            raise
        raise ValueError(
            f"{name} gave a short record, of {seconds:.3g} s: set its time base to hold "
            f"{needed:.3g} s, which is two staircases, or give a shorter `step`"
        ) from error


def _check_paths(given: Any, output: str | Path, plot: str | Path | None) -> None:
    check_writable(output)
    if plot:
        from ..support.plotting import check_figure_path

        check_figure_path(plot)
    paths = [Path(path).resolve() for path in (given, output, plot) if isinstance(path, str | Path)]
    if len(set(paths)) < len(paths):
        raise ValueError("the input, `output` and `plot` must be three different files")


def _fit_recording(
    path: str | Path,
    recording: Recording,
    step: float | None,
    full_scale: float | None,
    field_unit: str | None,
) -> StaircaseFit:
    if len(recording.channels) > 1:
        raise ValueError(f"a calibration takes one channel of {path}: choose one")
    if recording.length > stairs.MAX_SAMPLES:
        raise ValueError(f"{path} has over {stairs.MAX_SAMPLES} samples: cut it shorter")
    if recording.sample_rate is None:
        raise ValueError(f"{path} holds no sample rate: give it with `sample_rate`")
    return fit_staircase(
        np.concatenate(list(recording.chunks())).ravel(),
        recording.sample_rate,
        step or stairs.STEP_DURATION,
        full_scale=full_scale or 1.0,
        field_unit=field_unit or ("" if full_scale else "full scale"),
        source=Path(path).name,
    )


def emulate_calibration(
    cell: Cell,
    sample_rate: float | None = None,
    step_duration: float | None = None,
    *,
    full_scale: float | None = None,
    **bench: Any,
) -> StaircaseFit:
    """Send the staircase through receiver_bench(**bench) with the LO off, and fit what returns.

    By default the timing suits the cell's bandwidth, and the stairs climb its usable part.
    """
    check(sample_rate=sample_rate, step_duration=step_duration, full_scale=full_scale)
    sample_rate = sample_rate or (40 * cell.bandwidth if cell.bandwidth else 1e6)
    step_duration = step_duration or max(400 / sample_rate, 10 / (cell.bandwidth or np.inf))
    top = cell.curve.usable.fields[-1] if cell.curve else 2 * cell.b
    full_scale = full_scale or float(top * cell.field_scale / stairs.PEAK)
    sent = stairs.staircase(sample_rate, step_duration)
    received = run_bench(sent, sample_rate, cell, h=full_scale / cell.field_scale, b=0, **bench)
    return fit_staircase(
        received,
        sample_rate,
        step_duration,
        full_scale=full_scale,
        field_unit=cell.field_unit,
        source=f"emulated {cell.name}",
    )
