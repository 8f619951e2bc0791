# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the benchmarks named on the command line, or the quick ones."""

import ast
import sys
from importlib import import_module
from pathlib import Path

from gnuradio import gr, loam

sys.path.append(str(Path(__file__).parent.parent / "tests"))  # for their helpers

QUICK = ["kernels", "chain"]

sources = {
    path.stem: ast.parse(path.read_text()) for path in Path(__file__).parent.glob("[a-z]*.py")
}
known = {
    name: (ast.get_docstring(source) or "").partition("\n")[0]
    for name, source in sorted(sources.items())
    if any(getattr(node, "name", "") == "main" for node in source.body)
}
names = sys.argv[1:2] or QUICK
if names[0] not in known:
    listing = "".join(f"\n  {name:14} {summary}" for name, summary in known.items())
    sys.exit(f"usage: ./run bench [NAME [OPTIONS]], by default {' and '.join(QUICK)}{listing}")
del sys.argv[1:2]
print(f"GNU Radio {gr.version()}, SIMD target {loam.simd_target()}")
for name in names:
    print(f"\n{known[name]}", flush=True)
    import_module(name).main()
