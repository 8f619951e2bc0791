# SPDX-License-Identifier: GPL-3.0-or-later
"""The lines of a table, also from a file that has its numbers in lists or in long rows."""

import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from .dialect import Dialect, find_dialect
from .lines import MAX_LINE_LENGTH, read_text, whole_lines

Text = Callable[[], Iterator[str]]

_MOST_LONG_ROWS = 32
_MOST_LINES = 500
_LINE_START = 2000  # characters that are enough to judge a line by
_SHORTEST_ROW = 4
_LIST = re.compile(r"[\[{(]\s*(?![\d.]+ ?[a-df-z])[-+.\d][^\[\]{}()]*", re.I)  # but not "(5 V"
_BLOCK_LENGTH = re.compile(  # before the reply to a SCPI query: #3120 for 120 bytes
    "^(?:" + "|".join(rf"#{digits}\d{{{digits}}}" for digits in range(10)) + ")"
)
# A row's name, which ends at a delimiter, or at a space before two numbers.
_LABEL = re.compile(
    r"\s*(?:(?!\"?(?:nan|inf|[-+.\d]))([^\s#][^,;|\t=]*?)"
    r"(?:\s*[,;|\t=]|:?\s(?=[-+.]?\d[^\s,;]*[\s,;]+[-+.\d])))?\s*",
    re.I,
)


class Source(NamedTuple):
    """A table's text, in blocks of whole lines."""

    blocks: Text
    place: Callable[[int], str] = "line {}".format
    """What the user would call the place of a line, given its number from 1."""
    dialect: Dialect | None = None


def text_source(path: Path) -> Source:
    text: Text = partial(read_text, path)
    place = "line {}".format
    if _is_in_lists(next(text(), "")[:MAX_LINE_LENGTH]):
        text, place = partial(_without_brackets, path), "row {}".format
    return turned(text) or Source(lambda: whole_lines(path, text()), place)


def turned(text: Text) -> Source | None:
    """The table with its rows as columns, if it has a few long rows and no heading over them."""
    starts = [_BLOCK_LENGTH.sub("", start) for start in _line_starts(text)]
    dialect = find_dialect(starts)
    if not dialect or dialect.delimiter == dialect.decimal_mark:
        return None
    if not (rows := _long_rows([dialect.split(s) for s in starts], dialect)):
        return None
    names = [_name(starts[i], starts[i - 1] if i else "") for i in rows]
    head = [f"# {start}" for i, start in enumerate(starts) if i not in rows and start.strip()]
    head += [",".join(f'"{name}"' for name in names)] * any(names)

    def blocks() -> Iterator[str]:
        yield "".join(f"{line}\n" for line in head)
        columns = [chain.from_iterable(_cells(text, i, dialect)) for i in rows]
        lines = map(",".join, zip_longest(*columns, fillvalue=""))
        while block := "\n".join(islice(lines, 2**13)):
            yield block + "\n"

    return Source(blocks, lambda line: f"value {line - len(head)}", Dialect())


def _long_rows(lines: list[list[str]], dialect: Dialect) -> list[int]:
    """The indices of the lines that are channels. Empty if it is a table like any other."""
    counts = [len(dialect.numeric(cells)) for cells in lines]
    filled = [sum(map(bool, cells)) for cells in lines]
    rows = [i for i, count in enumerate(counts) if count >= max(max(counts) / 4, _SHORTEST_ROW - 1)]
    only_numbers = [i for i, count in enumerate(counts) if 0 < count == filled[i]]
    height = len({*rows, *only_numbers})
    if not rows or height > _MOST_LONG_ROWS or max(counts) < max(2 * height, _SHORTEST_ROW):
        return []
    heading_width = [0, *filter(None, filled[: rows[0]])][-1]
    return [] if heading_width >= counts[rows[0]] else rows


def _line_starts(text: Text) -> list[str]:
    """How each line starts. Empty if there are too many lines for a table of long rows."""
    starts = [""]
    for piece in text():
        first, *others = piece.split("\n", _MOST_LINES)
        starts[-1] = (starts[-1] + first[:_LINE_START])[:_LINE_START]
        starts += [line[:_LINE_START] for line in others]
        if len(starts) > _MOST_LINES:
            return []
    return starts


def _name(start: str, line_before: str) -> str:
    label = _LABEL.match(start)
    name = label and label[1]
    if not name and line_before.rstrip().endswith((":", "=")):
        name = line_before
    return (name or "").strip(" \t:=").replace('"', "")


def _cells(text: Text, line: int, dialect: Dialect) -> Iterator[list[str]]:
    """The cells of one line after its label, with decimal points. An empty one is a "?"."""
    separator = re.compile(rf" *{re.escape(dialect.delimiter)} *" if dialect.delimiter else r"\s+")
    pieces = _pieces_of_line(text, line)
    first = _LABEL.sub("", _BLOCK_LENGTH.sub("", next(pieces, "") + next(pieces, "")), count=1)
    rest = ""
    for piece in chain([first], pieces):
        joined = rest + dialect.with_points(piece.replace('"', ""))
        # The last number may go on in the next piece, and the line may end in separators.
        body = joined.rstrip(" \t,;|\0\x1a")
        *cells, last = separator.split(body)
        rest = (last + joined[len(body) :])[:MAX_LINE_LENGTH]
        yield [cell or "?" for cell in cells] if "" in cells else cells
    yield [rest.rstrip(" \t,;|\0\x1a")]


def _pieces_of_line(text: Text, line: int) -> Iterator[str]:
    for piece in text():
        parts = piece.split("\n", line + 1)
        if line < len(parts) and parts[line]:
            yield parts[line]
        if (line := line - len(parts) + 1) < 0:
            return


def _is_in_lists(start: str) -> bool:
    """Whether most digits stand in brackets, as Python, MATLAB and Mathematica print them."""
    listed = "".join(_LIST.findall(start))
    return 2 * len(re.findall(r"\d", listed)) > len(re.findall(r"\d", start))


def _without_brackets(path: Path) -> Iterator[str]:
    """The text with each innermost list on a line of its own."""
    first = _LIST.search(next(read_text(path)))
    # A list that is wrapped to fit a page is one row. MATLAB gives each short row a line.
    is_matrix = first and re.match(r".\s*(\S+[ \t,]+){1,2}[^\s,]+[ \t]*\n\s*[-+.\d]", first[0])
    newline = "\n" if is_matrix else " "
    is_inside, at_line_start = False, True
    for piece in read_text(path):
        parts = []
        for part in re.split(r"([\[\]{}()])", piece.replace("*^", "e")):
            if part in ("[", "{", "(", "]", "}", ")"):
                is_inside, part = part in "[{(", "\n"
            elif is_inside:
                part = re.sub(r',\s*(?="[^\W\d])|;', "\n", part.replace("\n", newline))
            else:
                part = re.sub(r',\s*(?="[^\W\d])', "\n", part)
            if part := part.lstrip(" \t\n,;") if at_line_start else part:
                parts.append(part)
                at_line_start = part.endswith("\n")
        yield "".join(parts)
    if is_inside:
        warnings.warn(f"{path} is cut short: its last value may lack digits", stacklevel=2)
