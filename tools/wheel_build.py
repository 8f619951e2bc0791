# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds GNU Radio for a wheel build, and pins the wheel to its NumPy.

GNU Radio is not on PyPI, so pip cannot know that it needs one NumPy. With the pin, pip takes
older versions of the other packages, or gives up, rather than replace that NumPy.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def gnuradio_facts() -> str:
    """The output of gnuradio_facts.py in the Python that the wheel is for."""
    # pip isolates a build through PYTHONPATH, which hides GNU Radio too.
    paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    own_paths = os.pathsep.join(path for path in paths if "pip-build-env-" not in path)
    environment = os.environ | {"PYTHONPATH": own_paths, "PYTHONNOUSERSITE": ""}

    # Other front ends isolate it in a throwaway environment, which holds the back end.
    pythons = [sys.executable]
    backend = find_spec("scikit_build_core")
    if backend and Path(str(backend.origin)).is_relative_to(sys.prefix):
        pythons.append(os.path.realpath(sys.executable))

    script = Path(__file__).with_name("gnuradio_facts.py")
    for python in pythons:
        result = subprocess.run([python, script], env=environment, capture_output=True, text=True)
        if result.returncode == 0:
            return result.stdout
    cause = result.stderr.strip().rpartition("\n")[2]
    sys.exit(
        f"gr-loam: {sys.executable} cannot import GNU Radio ({cause}). Install into an environment"
        " of the Python that has it: /usr/bin/python3 -m venv --system-site-packages FOLDER"
    )


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, Any]:
    return {"dependencies": [f"numpy=={json.loads(gnuradio_facts())['numpy']}"]}


def dynamic_wheel(settings: Mapping[str, Any]) -> dict[str, bool]:
    return {"dependencies": True}  # a source archive's pin says nothing about another machine


if __name__ == "__main__":
    print(gnuradio_facts())
