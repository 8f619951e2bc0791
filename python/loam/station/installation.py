# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of an installation, for `loam doctor`."""

import inspect
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import gnuradio
from gnuradio import gr

from .._native import __version__, simd_target, simd_targets

PACKAGE = Path(__file__).parents[1]
BLOCKS = "loam_*.block.yml"

# Module and Debian package.
REQUIRED = {
    "numpy": "python3-numpy",
    "scipy": "python3-scipy",
    "matplotlib": "python3-matplotlib",
    "tqdm": "python3-tqdm",
    "zmq": "python3-zmq",
    "soundfile": "python3-soundfile",
}
CONDA_NAMES = {
    "python3-zmq": "pyzmq",
    "python3-soundfile": "pysoundfile",
    "gir1.2-gtk-3.0": "gtk3 pygobject",
    "soapysdr-module-all": "soapysdr-module-DRIVER",
}
# Module and what needs it.
OPTIONAL = {
    "sigmf": "SigMF recordings",
    "h5py": "HDF5 and MATLAB 7.3 files",
    "nptdms": "TDMS files",
    "openpyxl": "Excel workbooks",
    "RigolWFM": "Rigol .wfm files",
    "pyvisa": "visa: instruments",
    "pyvisa_py": "visa: instruments with no VISA library of their maker's",
    "distributed": "sweeps on a cluster",
}


@dataclass(frozen=True)
class Finding:
    """One line of `loam doctor`."""

    subject: str
    state: str
    cure: str = ""
    fault: bool = False
    """Without it, a cure is advice for those who want the feature."""
    value: float | None = None
    """What was measured, if it is a number: in Hz, dB or seconds, or a count."""


def examine() -> Iterator[Finding]:
    """Check the installation, as `loam doctor` does. Nothing here opens a device or a socket."""
    yield Finding("gr-loam", f"{__version__} in {PACKAGE}")
    yield from other_copies()
    yield Finding("GNU Radio", f"{gr.version()} in {Path(gr.prefix())}")
    yield Finding("Python", f"{platform.python_version()} at {sys.executable}")
    yield Finding("SIMD", f"{simd_target()}, of {' '.join(simd_targets())}")
    yield from map(python_package, [*REQUIRED, *OPTIONAL])
    yield grc_blocks()
    yield from grc_python()


def other_copies() -> Iterator[Finding]:
    starts = {Path(folder, "loam", "__init__.py").resolve() for folder in gnuradio.__path__}
    for start in sorted(starts - {(PACKAGE / "__init__.py").resolve()}):
        if start.exists():
            cure = "uninstall the copy that you do not use"
            yield Finding("gr-loam", f"another copy is in {start.parent}", cure)


def in_conda() -> bool:
    return Path(gr.prefix(), "conda-meta").is_dir()


def install(*packages: str) -> str:
    """The command that installs these Debian packages, or their like if GNU Radio is conda's."""
    if not in_conda():
        return f"sudo apt install {' '.join(packages)}"
    names = (CONDA_NAMES.get(name, name.removeprefix("python3-")) for name in packages)
    return f"conda install -c conda-forge {' '.join(names)}"


def python_package(name: str) -> Finding:
    try:
        return Finding(name, import_module(name).__version__)
    except Exception as error:  # one built for another NumPy fails in many ways
        missing = isinstance(error, ModuleNotFoundError) and error.name == name
        state = "not installed" if missing else f"does not load ({error})"
    if name in REQUIRED:
        pip_first = "" if missing else f"{sys.executable} -m pip uninstall {name}; "
        return Finding(name, state, pip_first + install(REQUIRED[name]), fault=True)
    # Debian's own Python takes packages from pip only with these options.
    is_debians = sys.prefix == sys.base_prefix and not in_conda()
    options = " --user --break-system-packages" if is_debians else ""
    pin = f"numpy=={import_module('numpy').__version__}"
    cure = f"{sys.executable} -m pip install{options} {name} {pin}"
    return Finding(name, f"{state}; only {OPTIONAL[name]} need it", cure)


def own_blocks() -> Path | None:
    """This copy's block definitions, in a checkout or below its prefix."""
    for parent in Path(__file__).resolve().parents:
        for folder in (parent / "grc", parent / "share/gnuradio/grc/blocks"):
            if any(folder.glob(BLOCKS)):
                return folder
    return None


def grc_blocks() -> Finding:
    try:
        from gnuradio.grc.core.Config import Config
    except ImportError as error:
        return Finding("GRC", f"does not load ({error})", install("gnuradio"), fault=True)

    wants_prefix = "install_prefix" in inspect.signature(Config).parameters  # conda-forge's does
    prefix = {"install_prefix": gr.prefix()} if wants_prefix else {}
    searched = Config(gr.version(), prefs=gr.prefs(), **prefix).block_paths
    seen = {path.name: path for folder in searched for path in Path(folder).rglob(BLOCKS)}
    folder = own_blocks()
    if folder is None:
        if seen:
            return Finding("GRC blocks", f"GRC sees {len(seen)}")
        return Finding("GRC blocks", "none are installed", "install gr-loam again", fault=True)

    own = {path.name: path for path in folder.glob(BLOCKS)}
    if unseen := own.keys() - seen.keys():
        state = f"GRC does not see {len(unseen)} of the {len(own)}"
        return Finding("GRC blocks", state, export("GRC_BLOCKS_PATH", folder), fault=True)
    # Of two definitions with one name, GRC keeps the last.
    for name, path in sorted(own.items()):
        if seen[name].read_bytes() != path.read_bytes():
            state = f"GRC takes another version's, from {seen[name].parent}"
            return Finding("GRC blocks", state, "uninstall that copy of gr-loam", fault=True)
    return Finding("GRC blocks", f"GRC sees all {len(own)}, in {folder}")


def grc_python() -> Iterator[Finding]:
    """GRC runs on the Python in its first line, which need not be this one."""
    grcc = shutil.which("grcc")
    if grcc is None:
        cure = f"install GNU Radio Companion, or put {Path(gr.prefix(), 'bin')} on PATH"
        yield Finding("GRC", "there is no grcc", cure, fault=True)
        return
    with Path(grcc).open(errors="replace") as script:
        first_line = script.readline()
    python = first_line[2:].split() if "python" in first_line else [sys.executable]

    def can_run(code: str) -> bool:
        return subprocess.run([*python, "-c", code], capture_output=True).returncode == 0

    if can_run("from gnuradio.loam import design"):
        yield Finding("GRC Python", f"{python[-1]} imports gnuradio.loam")
    else:
        state = f"{python[-1]} cannot import gnuradio.loam"
        yield Finding("GRC Python", state, export("PYTHONPATH", PACKAGE.parents[1]), fault=True)
    if not can_run("import gi; gi.require_version('Gtk', '3.0')"):
        state = "needs GTK 3; grcc works without it"
        yield Finding("GRC window", state, install("gir1.2-gtk-3.0"))


def export(variable: str, folder: Path) -> str:
    rest = f":${variable}" if os.environ.get(variable) else ""
    return f"export {variable}={shlex.quote(str(folder))}{rest}"


def find_radios(hint: str) -> Iterator[Finding]:
    """The devices that match `hint`. The search may broadcast on every network interface."""
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "error")
    searches = {
        "UHD": (uhd_devices, "check the cable, and run uhd_images_downloader once"),
        "SoapySDR": (soapy_devices, f"check the cable; {install('soapysdr-module-all')}"),
    }
    for library, (search, cure) in searches.items():
        try:
            found = search(hint)
        except ImportError as error:
            cure = install("gnuradio", "python3-soapysdr")
            yield Finding(library, f"does not load ({error})", cure)
        else:
            yield from [Finding(library, radio) for radio in found]
            if not found:
                yield Finding(library, "found no radio", cure)


def uhd_devices(hint: str) -> list[str]:
    from gnuradio import uhd

    return [address.to_string() for address in uhd.find(uhd.device_addr_t(hint))]


def soapy_devices(hint: str) -> list[str]:
    import SoapySDR

    found = map(dict, SoapySDR.Device.enumerate(hint))
    return [",".join(f"{key}={value}" for key, value in radio.items()) for radio in found]
