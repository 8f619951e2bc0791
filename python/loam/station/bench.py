# SPDX-License-Identifier: GPL-3.0-or-later
"""device_link(): both ends of the link in one process, as `loam link --sink --source` runs them."""

import math
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._native import message_handler
from ..emulation.file_run import Transfer
from ..instruments.session import resource_of
from ..link.settings import LinkSettings
from ..radio import devices
from ..radio.settings import RADIO_SETTINGS, Settings, split_device
from ..support.flags import rewording
from ..support.hierarchy import message_hierarchy
from ..transfer.ends import is_udp
from ..transfer.streams import as_file
from . import options
from .bursts.devices import instrument_link
from .receiver import STAND_IN, Reception, check_paths, finish, open_receiving
from .transmitter import Transmission, announce, open_sending

# The keywords for the source's own settings, and the setting that each is.
OF_THE_SOURCE = {f"source_{name}": name for name in ("sample_rate", *RADIO_SETTINGS, "subdevice")}


class feedback_wire(message_hierarchy):
    """Passes `reports` on as `feedback` within one flowgraph, counted as by a feedback_source."""

    def __init__(self) -> None:
        super().__init__("loam_feedback_wire", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        self.dropped = 0
        self._count = count = [0]

        def pass_on(report: Any) -> Any:
            count[0] += 1
            return report

        handler = message_handler(pass_on)
        self.expose_input("reports", handler, "in")
        self.expose_output("feedback", handler, "out")

    @property
    def received(self) -> int:
        return self._count[0]


def device_link(
    sink: str,
    source: str,
    send: str | Path | None = None,
    output: str | Path | None = None,
    *,
    calibration: Any = None,
    duration: float | None = None,
    timeout: float | None = None,
    record: str | Path | None = None,
    plot: str | Path | None = None,
    live: bool = False,
    commands: Iterable[str] | None = None,
    say: options.Say = options.to_standard_error,
    progress: Callable[[Reception], None] | None = None,
    **keywords: Any,
) -> Transfer:
    """Send the file `send` to `sink`, and write what `source` receives of it to `output`.

    The feedback stays in memory, and both ends may be one USRP. With no file it sends test traffic,
    for `duration` or until Ctrl-C. It raises RuntimeError with a diagnosis if the file does not
    arrive whole, or if nothing decodes. With a visa: instrument at either end, it is burst_link().

    calibration, timeout and commands are as for transmit(), and record, plot, live, say and
    progress as for receive(). The other keywords are:

    - LinkSettings', such as symbol_rate, order and waveform;
    - the sink's settings, such as frequency and gain;
    - the source's, as source_gain, source_sample_rate and so on, and channel. A radio takes the
      sink's frequency, clock_source and sample rate unless it is given its own;
    - b, cell, bandwidth, snr_db and the rest of the emulated cell's, as for receive().
    """
    heard = _take_source_settings(sink, source, keywords)
    options.check(duration=duration, timeout=timeout)
    _check(sink, source)
    options.check_traffic(send, output, duration)
    inputs = {"send": send, "cell": heard.get("cell"), "calibration": calibration}
    check_paths(inputs, {"output": output, "record": record, "plot": plot})
    link = LinkSettings.take(keywords, calibration)
    if (resource_of(sink), resource_of(source)) != (None, None):
        unused = {"timeout": timeout, "record": record, "plot": plot, "commands": commands}
        unused["live"] = live
        options.refuse("to a link in bursts", **unused, **{n: heard.pop(n, None) for n in STAND_IN})
        if send is None or output is None:
            raise ValueError("a link in bursts has no test traffic: give a file to `send`")
        with as_file(send) as whole:
            return instrument_link(sink, source, whole, output, link, keywords, heard, say)
    timeout = options.seconds_of(timeout, options.TIMEOUT if send or duration else math.inf)
    with ExitStack() as stack:
        # The sink first: a radio that is opened twice keeps the arguments of the first time.
        wire = feedback_wire()
        sending = open_sending(stack, sink, send, link, keywords, wire, say)
        if not devices.kind_of(source).has_default_rate:
            heard.setdefault("sample_rate", sending.sink.sample_rate)
        with rewording(_of_the_source):
            receiving = open_receiving(
                stack, source, output, link, heard, duration, record, plot, sending.graph, live=live
            )
        receiving.answer(wire, "reports")
        announce(sending.sink, commands, say)
        file = receiving.file
        show = options.now_and_then(progress, lambda: Reception.of(receiving))

        def poll() -> None:
            sending.check()
            show()

        try:
            with options.short_pauses():
                receiving.run(timeout, poll, say, until=lambda: bool(file and file.complete))
        except KeyboardInterrupt:
            if file and not is_udp(send):  # it is the usual end of test traffic and of datagrams
                finish(receiving, plot)
                raise
        found, sent = finish(receiving, plot), Transmission.of(sending)
    if found.problem:
        raise RuntimeError(found.problem)
    radios = {
        name: getattr(sent, name) for name in ("delay", "queue", "underflows", "late_packets")
    }
    if is_udp(send):
        radios["dropped_datagrams"] = (sent.dropped_datagrams or 0) + (found.dropped_datagrams or 0)
    size = receiving.monitor.bytes if found.bytes is None else found.bytes
    return Transfer.of(
        receiving.monitor, size, overflows=found.overflows, noise=found.noise, **radios
    )


def _check(sink: str, source: str) -> None:
    if not devices.kind_of(sink).sink:
        raise ValueError(f"the `sink` of a closed loop must be a device: give {devices.LIVE_SINKS}")
    if not devices.kind_of(source).source:
        raise ValueError(
            f"the `source` of a closed loop must be a device: give {devices.LIVE_SOURCES}"
        )


def _take_source_settings(sink: str, source: str, keywords: dict[str, Any]) -> dict[str, Any]:
    """Removes the source's keywords from `keywords`, and adds what it shares with the sink."""
    shared = {name: keywords.get(name) for name in devices.kind_of(source).shared}
    (sink_kind, sink_args), (source_kind, source_args) = map(split_device, map(str, (sink, source)))
    if shared and source_kind.removesuffix("-iq") == sink_kind and not source_args:
        # A source that names no radio is the sink's.
        shared["device_args"] = ",".join(filter(None, [sink_args, keywords.get("device_args")]))
    own = {name: keywords.pop(keyword, None) for keyword, name in OF_THE_SOURCE.items()}
    own["channel"] = keywords.pop("channel", None)
    with rewording(_of_the_source):
        Settings(**own)
    own |= {name: keywords.pop(name, None) for name in STAND_IN}
    given = (*shared.items(), *own.items())
    return {name: value for name, value in given if value is not None}


def _of_the_source(message: str) -> str:
    for keyword, name in OF_THE_SOURCE.items():
        message = message.replace(f"`{name}`", f"`{keyword}`")
    return message
