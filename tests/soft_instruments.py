# SPDX-License-Identifier: GPL-3.0-or-later
"""A signal generator and an oscilloscope in software, on loopback, with an emulated cell between.

    ./run python tests/soft_instruments.py [GENERATOR OSCILLOSCOPE] [--cell CELL] [--b LO]

They listen on the ports 5025 and 5026. Each knows one maker's commands, in their long and short
forms, and queues an error for any other. They have the traps that users of the real ones report:
see the comments that start with "Trap". More faults can be switched on, in `faults`.
"""

import argparse
import re
import socket
import threading
import time
from contextlib import suppress
from fractions import Fraction
from functools import cache

import numpy as np
from gnuradio import loam
from scipy.signal import resample_poly

GENERATORS = {
    "mxg": "Agilent Technologies, N5182B, MY00000000, B.01.86",
    "smw": "Rohde&Schwarz,SMW200A,1412.0000K02/000000,5.00.166.22",
}
OSCILLOSCOPES = {
    "infiniivision": "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,MY00000000,07.50.2021102830",
    "infiniium": "KEYSIGHT TECHNOLOGIES,DSOS254A,MY00000000,06.74.01101",
    "tektronix": "TEKTRONIX,MSO54,C000000,CF:91.1CT FV:1.44.3.433",
    "dpo2000": "TEKTRONIX,DPO2024B,C000000,CF:91.1CT FV:v1.56",
    "ds1000z": "RIGOL TECHNOLOGIES,DS1054Z,DS1ZA000000000,00.04.04.SP4",
    "mso5000": "RIGOL TECHNOLOGIES,MSO5074,MS5A000000000,00.01.03.00.01",
    "dho": "RIGOL TECHNOLOGIES,DHO924,DHO9A000000000,00.01.02",
    "rtb": "Rohde&Schwarz,RTB2004,1333.1005k04/000000,02.400",
    "rto": "Rohde&Schwarz,RTO,1329.7002k44/000000,4.70.1.0",
}


class Bench:
    """play() and capture() as burst_link takes them. h is for a point of unit power, which
    leaves at 0.45 of full scale. `air` is for receiver_bench."""

    def __init__(self, h=0.8 + 0.3j, b=0.6, snr_db=22, seed=0, cell="ideal", **air):
        self.h, self.b, self.snr_db, self.cell, self.air = h, b, snr_db, cell, air
        self.sample_rate, self.symbol_rate = 1e6, 250e3
        self.scope_rate, self.seconds = 5e6, 0.25
        self.clock_error = 0.0  # of the oscilloscope
        self.keeps_phase = True
        self.rng = np.random.default_rng(seed)
        self.played = []
        self.waveform = np.zeros(1)

    def play(self, samples):
        self.played.append(samples)
        self.waveform = samples
        if not self.keeps_phase:
            self.h *= np.exp(2j * np.pi * self.rng.random())

    def on_air(self, length):
        """From a random point of the loop."""
        places = self.rng.integers(len(self.waveform)) + np.arange(length)
        return self.waveform[places % len(self.waveform)]

    def volts(self):
        length = round(self.seconds * self.scope_rate)
        step = Fraction(self.scope_rate / self.sample_rate).limit_denominator(100)
        noise = self.sample_rate / self.symbol_rate * abs(self.h) ** 2 / 10 ** (self.snr_db / 10)
        phase = np.exp(2j * np.pi * self.rng.random()) if self.air.get("lo_offset") else 1
        air = self.air | {"seed": int(self.rng.integers(2**31)), "noise_power": noise}
        sent = self.on_air(int(1.01 * length / step) + 80)
        seen = loam.run_bench(
            sent, self.sample_rate, self.cell, phase * self.h / 0.45, self.b, **air
        )
        fine = resample_poly(seen, step.numerator, step.denominator, padtype="mean")
        times = int(40 * step) + np.arange(length) / (1 + self.clock_error)
        return np.interp(times, np.arange(len(fine)), fine)

    def codes(self):
        """Signed and of 8 bits, with the volts of one code and those of code 0."""
        volts = self.volts()
        scale, centre = max(np.ptp(volts), 1e-3) / 200, (volts.max() + volts.min()) / 2
        return np.rint((volts - centre) / scale).astype(int), float(scale), float(centre)

    def capture(self):
        codes, scale, centre = self.codes()
        return codes * scale + centre, self.scope_rate


def block(data):
    return b"#9%09d" % len(data) + data


@cache
def matcher(header):
    """SCPI's notation: capitals are needed, and small letters and [parts] may be left out."""
    pattern = re.sub(r"[a-z]+", lambda rest: "".join(f"{c}?" for c in rest[0]), re.escape(header))
    return re.compile(":?" + pattern.replace(r"\[", "(?:").replace(r"\]", ")?"), re.I)


class Instrument:
    """`settings` are plain values, which a query reads back. `actions` take the arguments."""

    def __init__(self, identity, port=0):
        self.log, self.errors, self.faults = [], [], set()
        self.settings = {}
        self.actions = {
            "*IDN?": lambda _: identity,
            "*CLS": lambda _: self.errors.clear(),
            "*OPC?": lambda _: 1,
            "*OPT?": lambda _: 0,
            "*STB?": lambda _: 4 * bool(self.errors),
            "*ESR?": lambda _: 32 * bool(self.errors),
            **dict.fromkeys(["*WAI", "*OPC", "*ESE", "*SRE"], lambda _: None),
            "SYSTem:ERRor[:ALL]?": lambda _: self.errors.pop(0) if self.errors else '+0,"No error"',
        }
        self._listener = socket.create_server(("127.0.0.1", port))
        self.resource = f"TCPIP::127.0.0.1::{self._listener.getsockname()[1]}::SOCKET"
        self.device = f"visa:{self.resource}"
        self._lock = threading.Lock()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                peer, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[peer], daemon=True).start()

    def _serve(self, peer):
        with suppress(OSError), peer, peer.makefile("rb") as stream:
            while True:
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                line, data = b"", None
                while (byte := stream.read(1)) != b"\n":
                    if not byte:
                        return
                    if byte == b"#":
                        data = stream.read(int(stream.read(int(stream.read(1)))))
                    else:
                        line += byte
                with self._lock:
                    answers = [self._obey(part.strip(), data) for part in line.decode().split(";")]
                for answer in answers:
                    if isinstance(answer, bytes):
                        cut = len(answer) // 2 if "cut" in self.faults else None
                        # Trap: no newline may follow a block.
                        peer.sendall((answer + b"\n" * ("no newline" not in self.faults))[:cut])
                    elif answer is not None:
                        peer.sendall(f"{answer}\n".encode())

    def _obey(self, command, data):
        self.log.append(command)
        header, _, arguments = command.partition(" ")
        if any(fault == f"mute {header}" for fault in self.faults):
            return None
        if f"refuse {header}" in self.faults:
            return self.errors.append('-222,"Data out of range"')
        for name, action in self.actions.items():
            if matcher(name).fullmatch(header):
                return action(arguments if data is None else (arguments, data))
        for name, value in self.settings.items():
            if matcher(name).fullmatch(header.rstrip("?")):
                if header.endswith("?"):
                    return value
                self.settings[name] = {"ON": "1", "OFF": "0"}.get(arguments.upper(), arguments)
                return self.changed(name)
        return self.errors.append('-113,"Undefined header"')

    def changed(self, name):
        pass

    def has(self, name, value):
        return self.settings[name].upper().startswith(value)


class Generator(Instrument):
    """At -20 dBm its full scale is the bench's."""

    OUTPUT, LEVEL = "OUTPut[1][:STATe]", "[SOURce[1]:]POWer"

    def __init__(self, model, bench, port=0):
        super().__init__(GENERATORS.get(model, model), port)
        self.bench, self.files, self.loaded = bench, {}, None
        self.is_keysight = model == "mxg"
        self.settings = {self.OUTPUT: "0", self.LEVEL: "-20", "FREQuency": "1e9"}
        self.settings |= {"ROSCillator:SOURce": "INT", "POWer:ALC[:STATe]": "1"}
        self.actions["MMEMory:DATA"] = self._store
        if self.is_keysight:
            self.playing = "RADio:ARB:STATe"
            self.settings |= {"OUTPut:MODulation": "1", "RADio:ARB:SCLock:RATE": "1e8"}
            self.settings |= {"RADio:ARB:RSCaling": "100", "RADio:ARB:HEADer:RMS": ""}
            self.settings |= {"POWer:ALC:SEARch": "1", "POWer:ALC:SEARch:REFerence": "FIX"}
            self.actions["RADio:ARB:WAVeform"] = self._select
        else:
            self.playing = "SOURce[1]:BB:ARBitrary:STATe"
            self.actions["SOURce[1]:BB:ARBitrary:WAVeform:SELect"] = self._select
        self.settings[self.playing] = "0"

    @property
    def is_on(self):
        return self.has(self.OUTPUT, "1")

    def _store(self, arguments):
        name, data = arguments[0].strip("'\","), arguments[1]
        if self.has(self.playing, "1"):
            self.errors.append('-221,"Settings conflict; the file is in use"')
        elif name.startswith("WFM1:") and (len(data) < 240 or len(data) % 8):
            self.errors.append('-223,"A waveform needs an even number of 60 or more samples"')
        else:
            self.files[name] = data
            if name.startswith("WFM1:"):  # Trap: the samples wipe the markers.
                self.files["MKR1:" + name[5:]] = bytes(len(data) // 4)

    def _select(self, name):
        if (data := self.files.get(name.strip("'\""))) is None:
            self.errors.append('-256,"File name not found"')
        elif self.is_keysight:
            self.loaded = np.frombuffer(data, ">i2").astype(float).view(complex) / 32767
        else:
            head = re.search(rb"\{WAVEFORM-(\d+): ?#", data)
            tags = dict(re.findall(r"\{([^:]+): ?([^}]*)\}", data[: head.start()].decode()))
            codes = np.frombuffer(data[head.end() :][: int(head[1]) - 1], "<i2")
            # Trap: the level is that of the RMS which the file states.
            gain = 10 ** (float(tags["LEVEL OFFS"].split(",")[0]) / 20)
            self.loaded = gain * codes.astype(float).view(complex) / 32767
            self.bench.sample_rate = float(tags["CLOCK"])

    def changed(self, name):
        if name == self.LEVEL:
            self.settings[name] = self.settings[name].lower().removesuffix("dbm").strip()
        plays = self.has(self.playing, "1") and self.loaded is not None
        if self.is_keysight:
            plays &= self.has("OUTPut:MODulation", "1")
            self.bench.sample_rate = float(self.settings["RADio:ARB:SCLock:RATE"])
        samples = self.loaded if plays else np.ones(1)
        if self.has("POWer:ALC[:STATe]", "1"):  # Trap: levelling flattens the amplitudes.
            samples = np.exp(1j * np.angle(samples))
        gain = self.is_on * 10 ** (float(self.settings[self.LEVEL]) / 20 + 1)
        self.bench.waveform = gain * samples


class Oscilloscope(Instrument):
    """The detector is on channel 1. After Single it takes a moment to arm, and shows the old
    record until the new one is whole."""

    ARMING, TAKING = 0.03, 0.06  # seconds after Single

    def __init__(self, model, bench, port=0):
        super().__init__(OSCILLOSCOPES.get(model, model), port)
        self.model, self.bench = model, bench
        self.record = np.zeros(round(bench.seconds * bench.scope_rate), int), 1.0, 0.0
        self._single_at, self._is_forced, self._told_armed = None, False, True
        makers = {"inf": self._keysight, "tek": self._tektronix, "dpo": self._tektronix}
        makers |= {"rtb": self._rohde_schwarz, "rto": self._rohde_schwarz}
        makers.get(model[:3], self._rigol)()

    def volts(self):
        codes, scale, centre = self.record
        return codes * scale + centre

    def _single(self, _=None):
        self._single_at, self._is_forced, self._told_armed = time.monotonic(), False, False

    def _force(self, _):
        self._is_forced = self._state() == "armed"  # Trap: it is ignored at any other time.

    def _state(self):
        if self._single_at is None:
            return "done"
        age = time.monotonic() - self._single_at
        if age < self.ARMING:
            return "arming"
        waits = "dead" in self.faults or ("no trigger" in self.faults and not self._is_forced)
        if age < self.TAKING or waits:
            return "armed"
        if "stale" not in self.faults:
            self.record = self.bench.codes()
        self._single_at = None
        return "done"

    def _codes(self, source):
        codes = self.record[0] * self.settings[source].endswith("1")
        return codes[: len(codes) // 3] if "short" in self.faults else codes

    def _keysight(self):
        source, form, order = "WAVeform:SOURce", "WAVeform:FORMat", "WAVeform:BYTeorder"
        self.settings |= {source: "CHAN2", form: "BYTE", order: "MSBF"}
        is_vision = self.model == "infiniivision"

        def is_unsigned():
            return is_vision and self.has("WAVeform:UNSigned", "1")

        def stride():  # Trap: by default it gives only what the screen shows.
            if not is_vision or (
                self.has("WAVeform:POINts:MODE", "RAW") and self.has("WAVeform:POINts", "MAX")
            ):
                return 1
            return max(len(self.record[0]) // 1000, 1)

        def preamble(_):
            (codes, scale, centre), words = self.record, 256 if self.has(form, "WORD") else 1
            kind = 4 if self.has(form, "ASC") else int(words > 1)
            return (
                f"{kind},0,{len(codes[:: stride()])},1,{stride() / self.bench.scope_rate:.9E},0,0,"
                f"{scale / words:.9E},{centre:.9E},{128 * words * is_unsigned()}"
            )

        def data(_):
            codes = self._codes(source)[:: stride()] + 128 * is_unsigned()
            if self.has(form, "ASC"):
                text = ",".join(f"{volts:.6E}" for volts in self.volts()[:: stride()])
                return f"#8{len(text):08}{text}"
            kind = ("<" if self.has(order, "LSBF") else ">") + "u2"
            raw = (256 * codes).astype(kind) if self.has(form, "WORD") else codes.astype("u1")
            streams = not is_vision and self.has("WAVeform:STReaming", "1")
            return b"#0" + raw.tobytes() if streams else block(raw.tobytes())

        def armed(_):
            is_news = not self._told_armed and self._state() != "arming"
            self._told_armed |= is_news
            return f"+{is_news:d}"

        def digitize(_):
            self.record = self.record if "stale" in self.faults else self.bench.codes()

        self.actions |= {"WAVeform:PREamble?": preamble, "WAVeform:DATA?": data}
        if is_vision:
            self.settings |= {"WAVeform:UNSigned": "1", "WAVeform:POINts": "1000"}
            self.settings["WAVeform:POINts:MODE"] = "NORM"
            self.actions |= {"SINGle": self._single, "AER?": armed, "TRIGger:FORCe": self._force}
            # Trap: it does not count as running until it is armed.
            self.actions["OPERegister:CONDition?"] = lambda _: f"+{8 * (self._state() == 'armed')}"
        else:
            self.settings |= {"SYSTem:HEADer": "0", "TRIGger:SWEep": "TRIG"}
            self.settings["WAVeform:STReaming"] = "1"
            self.actions["DIGitize"] = digitize

    def _tektronix(self):
        source, first, last = "DATa:SOUrce", "DATa:STARt", "DATa:STOP"
        # Trap: the last point stays where an earlier program left it.
        self.settings |= {source: "CH2", first: "1", last: "10000", "DATa:ENCdg": "RIB"}
        self.settings |= {"DATa:WIDth": "1", "HEADer": "1", "ACQuire:STOPAfter": "RUNSTOP"}
        if self.model == "dpo2000":  # Trap: it thins the record out.
            self.settings["DATa:RESOlution"] = "REDU"

        def width():
            return int(self.settings["DATa:WIDth"])

        def curve(_):
            codes = self._codes(source)[int(self.settings[first]) - 1 : int(self.settings[last])]
            codes = codes[:: 200 if self.settings.get("DATa:RESOlution") == "REDU" else 1]
            kind = ("<" if self.has("DATa:ENCdg", "SRI") else ">") + f"i{width()}"
            return block(((codes + 10) * 256 ** (width() - 1)).astype(kind).tobytes())

        def events(_):
            answer, self.errors[:] = ",".join(self.errors), []
            return answer

        def running():
            return int(self._state() != "done" or not self.has("ACQuire:STOPAfter", "SEQ"))

        del self.actions["SYSTem:ERRor[:ALL]?"]
        self.actions |= {"CURVe?": curve, "ALLEv?": events, "TRIGger": self._force}
        self.actions["ACQuire:STATE"] = self._single
        for name, value in {
            "ACQuire:STATE?": running,
            "HORizontal[:MODE]:RECOrdlength?": lambda: len(self.record[0]),
            "WFMOutpre:XINcr?": lambda: 1 / self.bench.scope_rate,
            "WFMOutpre:YOFf?": lambda: 10 * 256 ** (width() - 1),
            "WFMOutpre:YMUlt?": lambda: self.record[1] / 256 ** (width() - 1),
            "WFMOutpre:YZEro?": lambda: self.record[2],
            "WFMOutpre:BYT_Nr?": width,
            "WFMOutpre:NR_Pt?": lambda: int(self.settings[last]) - int(self.settings[first]) + 1,
            "HORizontal:MAIn:UNIts?": lambda: '"s"',
            "WFMOutpre:XUNit?": lambda: '"s"',
            "WFMOutpre:YUNit?": lambda: '"V"',
            "WFMOutpre:BN_Fmt?": lambda: "RI",
            "WFMOutpre:ENCdg?": lambda: "BINARY",
            "WFMOutpre:BYT_Or?": lambda: "LSB" if self.has("DATa:ENCdg", "SRI") else "MSB",
        }.items():  # Trap: with headers on, each answer starts with its question.
            self.actions[name] = lambda _, name=name, value=value: (
                f":{name[:-1].upper()} " * self.has("HEADer", "1") + str(value())
            )

    def _rigol(self):
        source, first, last = "WAVeform:SOURce", "WAVeform:STARt", "WAVeform:STOP"
        self.settings |= {source: "CHAN2", first: "1", last: "1200"}
        self.settings |= {"WAVeform:MODE": "NORM", "WAVeform:FORMat": "BYTE"}
        is_old = self.model == "ds1000z"

        def fine():
            return 256 if self.model == "dho" and self.has("WAVeform:FORMat", "WORD") else 1

        def vertical():  # Trap: the offset is in codes, unlike Keysight's.
            _, scale, centre = self.record
            return scale / fine(), -centre / scale * fine(), 127 * fine()

        def preamble(_):  # Trap: it counts the screen's points.
            return "0,2,1200,1,{:.9e},0,0,{:.9e},{:.9e},{}".format(
                1 / self.bench.scope_rate, *vertical()
            )

        def data(_):
            codes = self._codes(source)[: None if self.has("WAVeform:MODE", "RAW") else 1200]
            codes = codes[int(self.settings[first]) - 1 : int(self.settings[last])]
            kind = "<u2" if self.has("WAVeform:FORMat", "WORD") else "u1"
            raw = ((codes + 127) * fine()).astype(kind).tobytes()
            return block(b"" if is_old and len(raw) > 250_000 else raw)  # Trap: too much at once.

        self.actions |= {
            "SINGle": self._single,
            "TFORce": self._force,
            # Trap: STOP means both "not yet armed" and "done".
            "TRIGger:STATus?": lambda _: "WAIT" if self._state() == "armed" else "STOP",
            "ACQuire:MDEPth?": lambda _: "AUTO" if is_old else f"{len(self.record[0]):.6E}",
            "ACQuire:SRATe?": lambda _: f"{self.bench.scope_rate:e}",
            "TIMebase:SCALe?": lambda _: f"{self.bench.seconds / (12 if is_old else 10):.8e}",
            "WAVeform:PREamble?": preamble,
            "WAVeform:DATA?": data,
            "WAVeform:POINts?": lambda _: 1200,
            "WAVeform:XINCrement?": lambda _: 1 / self.bench.scope_rate,
            "WAVeform:YINCrement?": lambda _: vertical()[0],
            "WAVeform:YORigin?": lambda _: vertical()[1],
            "WAVeform:YREFerence?": lambda _: vertical()[2],
        }

    def _rohde_schwarz(self):
        self.settings |= {"FORMat[:DATA]": "ASC", "FORMat:BORDer": "MSBF"}
        is_rtb = self.model == "rtb"

        def head(_):
            length = len(self.record[0])
            stop = (length - is_rtb) / self.bench.scope_rate - 0.1
            return f"-1E-1,{stop:.12E},{length},1"

        def data(_):
            volts = self.volts()[:: 3 if "short" in self.faults else 1]
            if is_rtb and not self.has("CHANnel1:DATA:POINts", "MAX"):
                volts = volts[:: max(len(volts) // 1200, 1)]
            if self.has("FORMat[:DATA]", "ASC"):
                return ",".join(map(str, volts))
            return block(
                volts.astype("<f4" if self.has("FORMat:BORDer", "LSB") else ">f4").tobytes()
            )

        self.actions |= {"SINGle": self._single, "CHANnel1:DATA?": data}
        self.actions["CHANnel1:DATA:HEADer?"] = head
        if is_rtb:
            self.settings["CHANnel1:DATA:POINts"] = "DEF"
            self.actions["ACQuire:STATe?"] = lambda _: "COMP" if self._state() == "done" else "RUN"
            self.actions["*TRG"] = self._force
        else:
            self.settings |= {"ACQuire:COUNt": "10", "EXPort:WAVeform:INCXvalues": "0"}
            self.actions["ACQuire:CURRent?"] = lambda _: int(self._state() == "done")
            self.actions["TRIGger[1]:FORCe"] = self._force


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("generator", nargs="?", default="smw", choices=GENERATORS)
    parser.add_argument("oscilloscope", nargs="?", default="infiniivision", choices=OSCILLOSCOPES)
    parser.add_argument("--cell", default="ideal", help="(default ideal)")
    parser.add_argument("--b", type=complex, default=0.6, help="the LO; 0 is off (default 0.6)")
    parser.add_argument("--snr", type=float, default=22, help="in dB (default 22)")
    parser.add_argument("--seconds", type=float, default=0.5, help="of a record (default 0.5)")
    options = parser.parse_args()
    bench = Bench(b=options.b, snr_db=options.snr, cell=options.cell)
    bench.seconds = options.seconds
    print("--sink", Generator(options.generator, bench, 5025).device, end=" ")
    print("--source", Oscilloscope(options.oscilloscope, bench, 5026).device, flush=True)
    with suppress(KeyboardInterrupt):
        threading.Event().wait()
