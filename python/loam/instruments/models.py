# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of the instruments that visa: drives. None has been tried but as software."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple, TypeVar

from . import waveforms
from .session import Session
from .waveforms import Waveform


class GeneratorModel(NamedTuple):
    """Its level is that of full scale, so that every waveform goes out with the same gain."""

    name: str
    identity: str  # a pattern for the answer to *IDN?
    play: Callable[[Session, Waveform, float], None]
    setup: tuple[str, ...]


class Layout(NamedTuple):
    """The shape of an oscilloscope's record. A code is (code - zero) * scale + offset volts."""

    length: float
    interval: float
    zero: float = 0.0
    scale: float = 1.0
    offset: float = 0.0


class OscilloscopeModel(NamedTuple):
    """In its commands, {} stands for the channel's number."""

    name: str
    identity: str
    setup: tuple[str, ...]
    arm: str  # for a single acquisition
    done: tuple[str, Callable[[str], bool]]  # a query, and what its answer must be
    force: str  # a trigger
    layout: Callable[[Session, int], Layout]
    codes: str  # as NumPy names their type
    data: str = ":WAV:DATA?"
    armed: tuple[str, Callable[[str], bool]] | None = None  # if it seems done until it has begun
    paging: tuple[str, str, int] | None = None  # the first and last point, and the most at once
    optional: tuple[str, ...] = ()
    has_error_queue: bool = True


def _play_keysight(session: Session, samples: Waveform, sample_rate: float) -> None:
    session.send("OUTP:MOD 0", "RAD:ARB:STAT 0")
    session.send('MMEM:DATA "WFM1:LOAM",', block=waveforms.keysight_bytes(samples))
    session.send('MMEM:DATA "MKR1:LOAM",', block=waveforms.keysight_markers(samples))
    session.offer('RAD:ARB:HEAD:RMS "WFM1:LOAM",1', "POW:ALC:SEAR:REF RMS", "POW:ALC:SEAR ON")
    session.send('RAD:ARB:WAV "WFM1:LOAM"', f"RAD:ARB:SCL:RATE {sample_rate:.12g}")
    session.send(f"RAD:ARB:RSC {waveforms.KEYSIGHT_SCALING}", "RAD:ARB:STAT 1", "OUTP:MOD 1")


def _play_rohde_schwarz(session: Session, samples: Waveform, sample_rate: float) -> None:
    path = "'/var/user/loam.wv'"
    session.send("SOUR1:BB:ARB:STAT 0")
    session.send(f"MMEM:DATA {path},", block=waveforms.wv_bytes(samples, sample_rate, (0, 0)))
    session.send(f"SOUR1:BB:ARB:WAV:SEL {path}", "SOUR1:BB:ARB:STAT 1")


def _keysight_layout(session: Session, _: int) -> Layout:
    _format, _type, length, _count, interval, *_x, scale, offset, zero = session.numbers(
        ":WAV:PRE?", 10
    )
    return Layout(length, interval, zero, scale, offset)


def _rigol_layout(divisions: int, session: Session, channel: int) -> Layout:
    """Keysight's preamble, but with the offset in codes and the length of the screen or a page."""
    preamble = _keysight_layout(session, channel)
    if session.ask(":ACQ:MDEP?").upper() == "AUTO":
        length = divisions * session.number(":TIM:SCAL?") * session.number(":ACQ:SRAT?")
    else:
        length = session.number(":ACQ:MDEP?")
    return Layout(length, preamble.interval, preamble.zero + preamble.offset, preamble.scale)


def _tektronix_layout(session: Session, _: int) -> Layout:
    """Field by field, since the whole preamble sometimes lacks one."""
    fields = (session.number(f"WFMO:{name}?") for name in ("XINCR", "YOFF", "YMULT", "YZERO"))
    return Layout(session.number("HOR:RECO?"), *fields)


def _rohde_schwarz_layout(ends_on_a_sample: bool, session: Session, channel: int) -> Layout:
    start, stop, length = session.numbers(f"CHAN{channel}:DATA:HEAD?", 3)
    return Layout(length, (stop - start) / max(length - ends_on_a_sample, 1))


_KEYSIGHT, _ROHDE_SCHWARZ = "(Keysight|Agilent)[^,]*, ?", "Rohde ?& ?Schwarz,"
_WORDS = (":WAV:SOUR CHAN{}", ":WAV:FORM WORD", ":WAV:BYT LSBF")
_FLOATS = ("FORM:DATA REAL,32", "FORM:BORD LSBF")
_RIGOL = OscilloscopeModel(
    "Rigol DS1000Z",
    "Rigol[^,]*,(DS|MSO)1...Z",
    (":WAV:SOUR CHAN{}", ":WAV:FORM BYTE", ":WAV:MODE NORM", ":WAV:MODE RAW"),
    arm=":SING",
    armed=(":TRIG:STAT?", lambda state: state != "STOP"),
    done=(":TRIG:STAT?", lambda state: state == "STOP"),
    force=":TFOR",
    layout=partial(_rigol_layout, 12),
    codes="u1",
    paging=(":WAV:STAR", ":WAV:STOP", 250_000),
)
MODELS: tuple[GeneratorModel | OscilloscopeModel, ...] = (
    GeneratorModel(
        "Keysight MXG, EXG, ESG and PSG",
        _KEYSIGHT + "(N51[678][26]|E4438C|E8267)",
        _play_keysight,
        ("POW:ALC 0",),
    ),
    GeneratorModel(
        "R&S SMW, SMM, SMBV, SMCV and SGT",
        _ROHDE_SCHWARZ + "(SMW|SMM|SMBV|SMCV|SGT)",
        _play_rohde_schwarz,
        ("POW:ALC:STAT OFF",),
    ),
    OscilloscopeModel(
        "Keysight InfiniiVision",
        _KEYSIGHT + r"((DSO|MSO|EDU)-?X ?[1-6]\d{3}[A-Z]|(DSO|MSO)[567]\d{3}[A-Z])",
        (*_WORDS, ":WAV:UNS OFF", ":WAV:POIN:MODE RAW", ":WAV:POIN MAX"),
        arm=":SING",
        armed=(":AER?", lambda state: state.endswith("1")),
        done=(":OPER:COND?", lambda state: not int(state) & 8),
        force=":TRIG:FORC",
        layout=_keysight_layout,
        codes="<i2",
    ),
    OscilloscopeModel(
        "Keysight Infiniium",
        _KEYSIGHT + r"(DSO|MSO|DSA|[EMU]XR)",
        (":SYST:HEAD OFF", *_WORDS, ":WAV:STR OFF", ":TRIG:SWE AUTO"),
        arm=":DIG CHAN{}",
        done=("*OPC?", lambda state: True),
        force="",
        layout=_keysight_layout,
        codes="<i2",
    ),
    OscilloscopeModel(
        "Tektronix MSO, MDO and DPO",
        "Tektronix,(MSO|MDO|DPO)",
        ("HEAD 0", "DAT:SOU CH{}", "DAT:ENC SRI", "DAT:WID 2", "ACQ:STOPA SEQ"),
        arm="ACQ:STATE ON",
        done=("ACQ:STATE?", lambda state: state == "0"),
        force="TRIG FORC",
        layout=_tektronix_layout,
        codes="<i2",
        data="CURV?",
        paging=("DAT:START", "DAT:STOP", 10**9),
        optional=("DAT:RESO FULL",),
        has_error_queue=False,
    ),
    _RIGOL,
    _RIGOL._replace(
        name="Rigol MSO5000, DS7000 and MSO8000",
        identity=r"Rigol[^,]*,(DS|MSO)[578]\d{3}",
        layout=partial(_rigol_layout, 10),
    ),
    _RIGOL._replace(
        name="Rigol DHO",
        identity="Rigol[^,]*,[DM]HO",
        setup=tuple(command.replace("BYTE", "WORD") for command in _RIGOL.setup),
        layout=partial(_rigol_layout, 10),
        codes="<u2",
    ),
    OscilloscopeModel(
        "R&S RTB, RTM and RTA",
        _ROHDE_SCHWARZ + "RT[BMA]",
        (*_FLOATS, "CHAN{}:DATA:POIN MAX"),
        arm="SING",
        done=("ACQ:STAT?", lambda state: state.startswith("COMP")),
        force="*TRG",
        layout=partial(_rohde_schwarz_layout, True),
        codes="<f4",
        data="CHAN{}:DATA?",
    ),
    OscilloscopeModel(
        "R&S RTO, RTE and RTP",
        _ROHDE_SCHWARZ + "RT[OEP]",
        (*_FLOATS, "ACQ:COUN 1"),
        arm="SING",
        done=("ACQ:CURR?", lambda count: int(count) > 0),
        force="TRIG1:FORC",
        layout=partial(_rohde_schwarz_layout, False),
        codes="<f4",
        data="CHAN{}:DATA?",
        optional=("EXP:WAV:INCX OFF", "EXP:WAV:MULT OFF"),
    ),
)

Model = TypeVar("Model", GeneratorModel, OscilloscopeModel)


def connect(resource: str, kind: type[Model], stack: ExitStack) -> tuple[Session, Model]:
    """Ask the instrument who it is. An unknown one is told nothing more."""
    session = Session(resource)
    stack.callback(session.close)
    model = next((m for m in MODELS if re.match(m.identity, session.identity, re.I)), None)
    if isinstance(model, kind):
        return session, model
    role = "generator" if kind is GeneratorModel else "oscilloscope"
    if model:
        raise ValueError(f"{session.name} is no {role}: swap `sink` and `source`")
    known = "; ".join(model.name for model in MODELS if isinstance(model, kind))
    raise ValueError(
        f"{session.name} is no {role} that loam knows ({known}): drive it with your own code, "
        "and give that to loam.burst_link"
    )
