# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings saved as text. There is no parser for each brand: text/ infers the layout."""

import re
from pathlib import Path

from ..contents import Contents, from_traces, in_pairs
from ..text.channels import REMEDY, table_contents
from ..text.lines import read_text
from ..text.tables import Table


def read(path: Path) -> Contents:
    table = Table(path, REMEDY)
    # Rohde & Schwarz keep the settings of NAME.Wfm.csv in NAME.csv.
    header = path.with_name(path.name.removesuffix(".Wfm.csv") + ".csv")
    if path.name.endswith(".Wfm.csv") and header.is_file():
        found = re.findall(r"(?m)^Resolution[:;,]([^:;,\n]+)", next(read_text(header)))
        table.metadata += [["Sample interval", interval] for interval in found]
    contents = table_contents(table)
    # Tektronix writes I and Q, or an envelope's extremes, in turn down one column.
    settings = "\n".join(",".join(row) for row in table.metadata)
    is_iq = bool(re.search(r"(?i)\bIQ_(centerFrequency|span)\b|Waveform Type,IQ", settings))
    is_envelope = re.search("(?im)^(Pt Fmt|Point Format),ENV", settings)
    if len(contents.names) == 1 and (is_iq or is_envelope):
        return from_traces(path, in_pairs(contents.trace(0), is_iq))
    return contents
