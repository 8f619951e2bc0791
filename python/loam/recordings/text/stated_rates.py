# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate and the unit of time that a file's settings state."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, takewhile
from pathlib import Path
from typing import NamedTuple

from .dialect import Dialect
from .time_units import hertz, seconds, words

# A whole name must match, so that a vertical increment or a trigger rate is not taken for ours.
_ABOUT_TIME = (
    r"(?:horiz(?:ontale?)?|[htx]|time|zeit|temps|axis|sampl(?:e|es|ing)|abtast|data|points?"
    r"|waveform|wf|analog|actual|effective|real|ch\d+|between|per|de?|value"
    r"|adc|daq|digiti[sz]er|(?:oscillo)?scope|input|audio)*"
)
_INTERVAL_NAME = re.compile(
    rf"{_ABOUT_TIME}(in[ck]r[eé]ment|intervall?[eo]?|sampl(e|ing)period){_ABOUT_TIME}"
    r"|(time|x|t)(incr?|step|delta)|dt|delta[tx]|h(orizontal)?resolution|spacing"
    r"|(intervall?[eo]|p[eé]r[ií]od[eo])de?([eé]chant|muestr)\w+|采样间隔"
)
_RATE_NAME = re.compile(
    rf"{_ABOUT_TIME}(acq(uisition)?)?(samp(le|ling)?|abtast)(rate|freq(uenc?[yz])?){_ABOUT_TIME}"
    r"|fs|sr|rate|fr[eé]\w+d\w*(chant|muestr)\w+|采样率"
)
_TIME_UNIT_NAME = re.compile(r"(horizontal|time|zeit|[htx])(axis)?(units?|einheit)")
_OWN_UNIT_NAME = re.compile(r"((sampl(e|ing))?(rate|interval))?(units?|einheit)")
_OTHER_SUBJECT = re.compile(r"y|vert\w*|trig\w*", re.I)
_BEFORE_UNIT = re.compile(
    r"\s*[(\[]|[)\]]| in |[_/ ](?=[pnuμm]?s$|[kMG]?[Hh]z$)|(?<=[a-z])(?=[PNUM]s$|[kKMG]?Hz$)"
)
_SEPARATOR = re.compile(
    r"\b(?:analog|ch\d+):|[;|\t=:]|(?<!\d),|,(?!\d)"
    r"|(?<=[^\d\s])\s+(?=[-+.]?\d)|(?<=\d)\s+(?=[a-z]\w*\s*[=:])",
    re.I,
)
_QUANTITY = re.compile(r"([-+]?[.,]?\d(?:[.,' ]?\d)*\.?(?:[eE][-+]?\d+)?)\s*(.*)")
_GROUPED = re.compile(r"\+?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


class _Setting(NamedTuple):
    name: str
    unit: str  # in the name
    fields: list[str]  # its values, and whatever follows them


@dataclass(frozen=True)
class Notes:
    """A file's settings, as the cells of lines. `width` is the count of a table's columns."""

    path: Path
    rows: list[list[str]]
    dialect: Dialect
    width: int = 0

    def rate(self) -> float | None:
        """The rate in Hz, if any is stated. A ValueError if it is unreadable or stated two ways."""
        found = [*self._rates(is_interval=True), *self._rates(is_interval=False)]
        rates = [(rate, text) for rate, text in found if rate]
        if found and not rates:
            raise ValueError(
                f"{self.path} states {found[0][1]!r}, whose number or unit is not clear: "
                "give the sample rate"
            )
        for rate, text in rates[1:]:
            if not math.isclose(rate, rates[0][0], rel_tol=0.01):
                raise ValueError(
                    f"{self.path} states both {rates[0][1]!r} and {text!r}, which disagree: "
                    "give the sample rate"
                )
        return rates[0][0] if rates else None

    def time_unit(self) -> str:
        """The unit of the horizontal axis, or ""."""
        return next((s.fields[0] for s in self._settings(_TIME_UNIT_NAME) if s.fields), "")

    def rate_beside_heading(self) -> float | None:
        """Start and increment, in any language, as two numbers after the units."""
        for row in self.rows[-1:]:
            extra = [self.dialect.number(cell) for cell in row[self.width :] if cell]
            if len(extra) == 2 and extra[0] is not None and extra[1]:
                return self._rate([*filter(None, row)][-1], "", is_interval=True)
        return None

    def _rates(self, is_interval: bool) -> Iterator[tuple[float | None, str]]:
        """Each rate that is stated in that way, or None if it is not clear, and its words."""
        for name, unit, fields in self._settings(_INTERVAL_NAME if is_interval else _RATE_NAME):
            values = list(takewhile(_QUANTITY.fullmatch, fields))  # one for each channel
            after = "".join(fields[len(values) : len(values) + 1])
            is_last_word = len(fields) == len(values) + 1 and not re.search(r"[\d\s]", after)
            if is_last_word or seconds(after) or hertz(after):
                unit = unit or after
            own_units = (u for s in self._settings(_OWN_UNIT_NAME) for u in s.fields[:1])
            unit = unit or next(filter(seconds if is_interval else hertz, own_units), "")
            for value in values:
                rate = self._rate(value, unit, is_interval)
                yield rate, f"{name} {value} {unit}".strip()
                if not rate:
                    break

    def _settings(self, pattern: re.Pattern[str]) -> Iterator[_Setting]:
        """The settings of that name. A value follows its name, or stands under or before it."""
        is_value = seconds if pattern is _TIME_UNIT_NAME else _QUANTITY.fullmatch
        for row, below in zip(self.rows, [*self.rows[1:], []], strict=False):
            fields = _fields(row, self.dialect.delimiter)
            for i, field in enumerate(fields):
                name, *unit = _BEFORE_UNIT.split(field)
                is_other = i == 1 and _OTHER_SUBJECT.fullmatch(fields[0])
                if is_other or not pattern.fullmatch("".join(words(name))):
                    continue
                after = [*takewhile(bool, dropwhile(lambda field: not field, fields[i + 1 :]))]
                if field in row and not any(map(_QUANTITY.fullmatch, after[:1])):
                    under = below[row.index(field) :][:1]
                    after = under if any(map(is_value, under)) else after
                if not after and i == 1 and [*filter(None, fields)] == fields[:2]:
                    after = fields[:1] if pattern is _TIME_UNIT_NAME or is_value(fields[0]) else []
                yield _Setting(name, "".join(unit[:1]).strip(), after)

    def _rate(self, text: str, default_unit: str, is_interval: bool) -> float | None:
        if not (quantity := _QUANTITY.fullmatch(text)):
            return None
        unit = quantity[2].strip("()[]") or default_unit
        if is_interval:
            unit = unit or self.time_unit() or "s"
            scale = seconds(unit) or (seconds(unit + "s") if unit in "pnuμm" else None)
        else:
            scale = hertz(unit)
        value = self._number(quantity[1], is_whole=not is_interval and scale == 1)
        if not scale or not value or not 0 < value * scale < math.inf:
            return None
        return 1 / (value * scale) if is_interval else value * scale

    def _number(self, text: str, is_whole: bool) -> float | None:
        """A number with either decimal mark, and perhaps its digits in groups."""
        if (value := self.dialect.number(text)) is not None:
            return value
        if re.fullmatch(r"\+?[1-9]\d{0,2}[.,]\d{3}", text) and not is_whole:
            return None  # 2,500 MHz in a file of decimal points could be either.
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return None


def _fields(row: list[str], delimiter: str | None) -> list[str]:
    """A line's names, values and units. Settings often use other separators than the numbers do."""
    cells: list[str] = []
    for cell in row if delimiter else [" ".join(row)]:
        # The delimiter may have cut through a number: "Rate: 2,5 MHz" or "Rate,2,000,000".
        whole = re.search(r"(^|[\s;|=:])\d+(,\d+)*$", cells[-1]) if cells else None
        if delimiter == "," and whole and re.match(r"\d" if whole[1] else "000", cell):
            cells[-1] += "," + cell
        else:
            cells.append(cell)
    fields = []
    for cell in cells:
        parts = (part.lstrip("#%").strip(" \"'") for part in _SEPARATOR.split(cell))
        fields += [*filter(None, parts)] or [""]  # An empty cell ends a setting.
    return fields
