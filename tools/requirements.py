# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the pip requirements of pyproject.toml: the project's own, and those of named groups."""

import sys
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    from pip._vendor import tomli as tomllib

settings = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
groups = settings["project"]["optional-dependencies"] | settings["dependency-groups"]
print(*settings["project"]["dependencies"], sep="\n")
for name in sys.argv[1:]:
    print(*groups[name], sep="\n")
