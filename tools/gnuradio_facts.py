# SPDX-License-Identifier: GPL-3.0-or-later
"""Print, as JSON, what a build has to know about this Python's GNU Radio."""

import json
import re
from importlib import metadata
from pathlib import Path

from gnuradio import gr

site = Path(gr.__file__).parents[2]
# A NumPy that came with GNU Radio is the one it was built for, whichever this Python sees first.
numpy = next(iter(metadata.distributions(name="numpy", path=[str(site)])), None)
# Two pybind11 modules can share classes only if this string is the same in both.
abi = re.search(rb"__pybind11_internals_v\w+__", Path(gr.gr_python.__file__).read_bytes())

facts = {
    "prefix": str(Path(gr.prefix())),
    "site": str(site),
    "numpy": numpy.version if numpy else metadata.version("numpy"),
    "pybind11_abi": abi[0].decode() if abi else "",
}
print(json.dumps(facts))
