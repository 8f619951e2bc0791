# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads GNU Radio and the bindings, and names the cure when either fails to load."""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path


def _gnuradio_cure() -> str:
    from importlib import metadata  # slow to import

    gr = find_spec("gnuradio.gr")
    if gr is None:
        return (
            f"{sys.executable} has no GNU Radio. Use the Python that has it, or an environment"
            " made from that Python with venv --system-site-packages"
        )
    site = str(Path(str(gr.origin)).parents[2])
    for own in metadata.distributions(name="numpy", path=[site]):
        if (found := metadata.version("numpy")) != own.version:
            return (
                f"It was built for NumPy {own.version}, which NumPy {found} hides."
                f" Run: {sys.executable} -m pip uninstall numpy"
            )
    return "Install GNU Radio again"


try:
    import_module("gnuradio.gr")
except ImportError as error:
    raise ImportError(f"GNU Radio does not load ({error}). {_gnuradio_cure()}") from error

try:
    import_module("._native", __package__)
except ImportError as error:
    raise ImportError(
        f"gr-loam does not load ({error}). It works only with the GNU Radio and the Python that it"
        " was built for, so build it again in a new build folder"
    ) from error
