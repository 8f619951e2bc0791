# SPDX-License-Identifier: GPL-3.0-or-later
"""A vector signal generator, which repeats one waveform."""

from contextlib import ExitStack

from numpy.typing import ArrayLike

from ..support.flags import check
from .models import GeneratorModel, connect
from .waveforms import looped

REFERENCES = {"internal": "INT", "external": "EXT"}


class Generator:
    """Use it as a context manager: its output is off until play(), and off again at the end.

    The frequency in Hz, the level of full scale in dBm and the reference stay as they are on the
    instrument, unless they are given.
    """

    def __init__(
        self,
        resource: str,
        sample_rate: float,
        frequency: float | None = None,
        level: float | None = None,
        clock_source: str | None = None,
    ) -> None:
        if clock_source and clock_source not in REFERENCES:
            raise ValueError(
                f"a generator's `clock_source` is internal or external, not {clock_source!r}"
            )
        check(frequency=frequency, level=level)
        self.sample_rate = sample_rate
        with ExitStack() as stack:
            session, self._model = connect(resource, GeneratorModel, stack)
            self._session = session
            stack.callback(self._switch_off)
            session.send("*CLS", "OUTP 0", *self._model.setup)
            if clock_source:
                session.send(f"ROSC:SOUR {REFERENCES[clock_source]}")
            if frequency:
                session.send(f"FREQ {frequency:.12g}")
            if level is not None:
                session.send(f"POW {level:g} dBm")
            self.frequency, self.level = session.number("FREQ?"), session.number("POW?")
            self._stack = stack.pop_all()
        self.name = session.name
        self.description = f"{self.name}, {self.frequency:.12g} Hz, {self.level:g} dBm"

    def __enter__(self) -> "Generator":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def play(self, samples: ArrayLike, is_on: bool = True) -> None:
        """Returns once they repeat. Meanwhile the output stays on, so as to keep its phase."""
        self._model.play(self._session, looped(samples), self.sample_rate)
        self._session.send(f"OUTP {is_on:d}")
        self._session.ask("*OPC?")

    def _switch_off(self) -> None:
        session = self._session
        trouble: object = "it says that its output is on"
        for _ in range(2):  # a failure or another Ctrl-C may cut off the first try
            try:
                session.recover()
                session.write("OUTP 0")
                if not session.number("OUTP?"):
                    return
            except (RuntimeError, KeyboardInterrupt) as error:
                trouble = error
        raise RuntimeError(f"{session.name} may still transmit: switch it off by hand ({trouble})")
