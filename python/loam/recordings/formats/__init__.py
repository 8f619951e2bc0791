# SPDX-License-Identifier: GPL-3.0-or-later
"""One file for each format of recording, and the table that everything else follows."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from ..contents import Contents, warn
from ..text.lines import is_text
from . import (
    gnu_radio,
    hdf5,
    keysight,
    labview,
    lecroy,
    matlab,
    numpy_files,
    raw,
    rigol,
    rohde_iq,
    rohde_schwarz,
    siglent,
    sigmf,
    tdms,
    tektronix,
    text,
    wav,
    workbook,
)


class Format(NamedTuple):
    """A format is recognised by how a file starts, or else by how its name ends."""

    title: str
    read: Callable[[Path], Contents]
    endings: str = ""
    signature: bytes = b""  # a regular expression


def _raw(title: str, dtype: str, is_iq: bool, endings: str) -> Format:
    return Format(f"raw {title}", partial(raw.read, dtype=dtype, is_iq=is_iq), endings)


_TABLE = {  # ./run lint --fix writes these into GRC's list.
    "sigmf": Format(
        "SigMF", sigmf.read, ".sigmf-meta .sigmf-data .sigmf .sigmf.gz .sigmf.xz .sigmf.zip"
    ),
    "gnuradio": Format("GNU Radio File Meta Sink", gnu_radio.read, "", gnu_radio.SIGNATURE),
    "wav": Format("WAV", wav.read, ".wav", wav.SIGNATURE),
    "keysight": Format("Keysight or Rigol .bin", keysight.read, "", keysight.SIGNATURE),
    "lecroy": Format("LeCroy .trc", lecroy.read, ".trc", lecroy.SIGNATURE),
    "tektronix": Format("Tektronix .isf or .wfm", tektronix.read, ".isf", tektronix.SIGNATURE),
    "rigol": Format("Rigol .wfm", rigol.read, "", rigol.SIGNATURE),
    "iqtar": Format("Rohde & Schwarz .iq.tar", rohde_iq.read_tar, ".iq.tar"),
    "wv": Format("Rohde & Schwarz .wv", rohde_iq.read_wv, ".wv", rohde_iq.WV_SIGNATURE),
    "rohde": Format(
        "Rohde & Schwarz .Wfm.bin", rohde_schwarz.read, ".wfm.bin", rohde_schwarz.SIGNATURE
    ),
    "matlab": Format("MATLAB", matlab.read, ".mat", matlab.SIGNATURE),
    "hdf5": Format("HDF5", hdf5.read, ".h5 .hdf5", hdf5.SIGNATURE),
    "tdms": Format("TDMS", tdms.read, ".tdms", tdms.SIGNATURE),
    "lvm": Format("LabVIEW .lvm", labview.read, "", labview.SIGNATURE),
    "xlsx": Format("Excel .xlsx", workbook.read, ".xlsx", workbook.SIGNATURE),
    "numpy": Format("NumPy", numpy_files.read, ".npy .npz", numpy_files.SIGNATURE),
    "siglent": Format("Siglent .bin", siglent.read, "", siglent.SIGNATURE),  # the vaguest signature
    "text": Format("text", text.read, ".csv .tsv .txt"),
    "f32": _raw("real 32-bit floats", "<f4", False, ".f32 .rf32 .float .float32"),
    "f64": _raw("real 64-bit floats", "<f8", False, ".f64 .rf64 .float64"),
    "s8": _raw("real signed bytes", "i1", False, ".s8 .ri8 .int8"),
    "u8": _raw("real unsigned bytes", "u1", False, ".u8 .ru8 .uint8"),
    "s16": _raw("real 16-bit integers", "<i2", False, ".s16 .ri16 .int16"),
    "cf32": _raw(
        "I/Q 32-bit floats", "<f4", True, ".cf32 .fc32 .c64 .cfile .complex .complex64 .iq"
    ),
    "cf64": _raw("I/Q 64-bit floats", "<f8", True, ".cf64 .fc64 .complex128"),
    "cs8": _raw("I/Q signed bytes", "i1", True, ".cs8 .sc8 .ci8"),
    "cu8": _raw("I/Q unsigned bytes", "u1", True, ".cu8"),
    "cs16": _raw("I/Q 16-bit integers", "<i2", True, ".cs16 .sc16 .ci16"),
}
FORMATS = MappingProxyType(_TABLE)
RECORDING_FORMATS = MappingProxyType({name: found.title for name, found in FORMATS.items()})
"""The name of each format that is read, as `format` takes it, and its title."""

# Formats that are known but not read: title, endings, signature, and the way to one that is.
_UNREAD = (
    ("a Tektronix spectrum analyser's file", ".tiq .siq .r3f", b"RSASIQHT", "export CSV or MATLAB"),
    ("a Tektronix session", ".tss", b"", "save the channel as .wfm"),
    ("a Tektronix generator's file", ".wfmx .tfw", b"MAGIC [12]000|TEKAFG", "export it as text"),
    ("a .wfm file other than a Tektronix or Rigol scope's", ".wfm", b"", "save .h5, .bin or CSV"),
    ("a Keysight session", ".osc", b"", "save the channel as .h5 or .bin"),
    ("a Rohde & Schwarz stream", ".iqw .iqx .riq", b"", "export it as .iq.tar"),
    ("a Siglent log", ".mlg .slg", b"", "convert it to CSV with Siglent's tool"),
    ("a Yokogawa waveform", ".wdf .wvf", b"%WDF", "save it as CSV or MATLAB"),
    ("an Owon waveform", "", b"SPB[A-Z0-9]{3}", "export it as CSV"),
    ("a PicoScope file", ".psdata", b"", "save it as MATLAB 4 or CSV"),
    ("a Moku log", ".li", b"", "convert it to MATLAB or CSV with the LI File Converter"),
    ("a Saleae or sigrok capture", ".sal .sr", b"<SALEAE>", "export it as CSV"),
    ("an Igor or Origin file", ".ibw .pxp .opj .opju", b"", "export it as CSV or HDF5"),
    ("a Midas BLUE file", "", b"BLUE(IEEE|EEEI)", "convert it with sigmf_convert"),
    ("an old or foreign workbook", ".ods", rb"\xd0\xcf\x11\xe0", "save it as .xlsx"),
    ("a pickle or a Parquet table", ".pkl .pickle", b"PAR1", "save it as .npz or CSV"),
    ("packed sound", ".mp3 .m4a", b"fLaC|OggS|wvpk", "convert it to WAV"),
    ("an archive", "", rb"\x1f\x8b\x08|\xfd7zXZ|7z\xbc\xaf|Rar!|.{257}ustar", "unpack it"),
    ("a picture", ".bmp", rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]|%PDF", "save the samples instead"),
)
_SIGNATURE_BYTES = 1024


def recognise(path: Path, stated: str | None = None) -> str:
    """The name of a file's format. `stated` is the user's word for it, or one of its endings."""
    if stated:
        name = stated.lower() if stated.lower() in FORMATS else _by_ending(f".{stated}")
        if name is None:
            raise ValueError(f"{path} cannot be read as {stated!r}: give one of {_listed()}")
        return name
    named = _by_ending(path.name)
    if named == "sigmf":  # Its samples may start in any way.
        return named
    if Path(f"{path}.hdr").is_file() and _starts(Path(f"{path}.hdr"), gnu_radio.SIGNATURE):
        return "gnuradio"
    signed = next((n for n, found in FORMATS.items() if _starts(path, found.signature)), None)
    # Many formats are zip archives, as NumPy's is.
    for title, endings, signature, advice in _UNREAD if signed in (None, "numpy") else ():
        is_signed = named in (None, "text") and _starts(path, signature)
        if is_signed or path.suffix.lower() in endings.split():
            raise ValueError(f"{path} seems to be {title}, which is not read here: {advice}")
    if signed:
        return signed
    if named and FORMATS[named].signature and _by_ending(path.suffix):
        raise ValueError(
            f"{path} does not start as a {path.suffix.lower()} file does: copy or save it again"
        )
    return named or ("text" if is_text(path) else _guess(path))


def _starts(path: Path, signature: bytes) -> bool:
    with path.open("rb") as file:
        return bool(signature and re.match(signature, file.read(_SIGNATURE_BYTES), re.S))


def _by_ending(file_name: str) -> str | None:
    has_ending = file_name.lower().endswith
    return next((n for n, f in FORMATS.items() if has_ending(tuple(f.endings.split()))), None)


def _guess(path: Path) -> str:
    """The format of an unknown binary file: the File Sink writes floats under any name."""
    how = "say so with `format`"
    if not raw.looks_like_real_floats(path):
        raise ValueError(
            f"{path} is in no format known here: export it as CSV, or if it is one of these, "
            f"{how}: {_listed()}"
        )
    warn(f"{path} is taken as raw real 32-bit floats (f32): if it is I/Q (cf32) or other, {how}")
    return "f32"


def _listed() -> str:
    return ", ".join(
        name if name == title.lower() else f"{name} ({title})"
        for name, title in RECORDING_FORMATS.items()
    )
