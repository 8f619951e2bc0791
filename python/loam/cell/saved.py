# SPDX-License-Identifier: GPL-3.0-or-later
"""The cell file: real atoms and their lasers, as versioned JSON. Using one needs no ARC."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NoReturn

from .. import _native
from ..support.files import atomic_path
from ..support.results import short_repr
from .calibration import read_format
from .noise import NOISE, noise_settings

FORMAT = "gr-loam cell"
VERSION = 2
_CURE = "run loam atoms again"
# A cell of version 1 was emulated as if its line went up, and it keeps that meaning.
_NEW_IN_VERSION_2 = {"direction": 1, "noise": {}}


class ReadOnly(dict[str, float]):
    """A mapping that cannot be changed. Unlike a MappingProxyType, it pickles and copies."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a cell cannot be changed: make another with dataclasses.replace()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return ReadOnly, (dict(self),)


@dataclass(frozen=True, eq=False)
class AtomicCell:
    """What atomic_cell() returns, in SI units. load_cell() takes it, or its file.

    The emulation uses `atoms`, which are the keywords of vapor_cell_cf, and `rabi_per_field`,
    which is in Hz for 1 V/m. `direction` is the line's, as in atomic_line(). The noise comes from
    `probe_power`, `frequency` and `noise`, which holds keywords of link_budget(). The rest is a
    record.
    """

    element: str
    states: tuple[str, str]
    frequency: float
    rabi_per_field: float
    probe_power: float
    coupling_power: float
    probe_waist: float
    coupling_waist: float
    length: float
    atoms: Mapping[str, float]
    direction: int = 1
    noise: Mapping[str, float] = field(default_factory=dict)

    __repr__ = short_repr

    def __post_init__(self) -> None:
        for name in (entry.name for entry in fields(self) if entry.type is float):
            value = getattr(self, name)
            if isinstance(value, bool | str | None) or not 0 < value < math.inf:
                raise ValueError(f"{name} must be a number above 0; got {value!r}")
        if self.direction not in (1, -1):
            raise ValueError(f"direction must be 1 or -1; got {self.direction!r}")
        if not isinstance(self.noise, Mapping) or self.noise.keys() - NOISE.keys():
            raise ValueError(f"noise must hold only {', '.join(NOISE)}; got {self.noise!r}")
        first, second = self.states
        try:
            atoms = _native.atoms(**self.atoms)
        except TypeError:
            raise ValueError("atoms must hold keywords of vapor_cell_cf, with numbers") from None
        object.__setattr__(self, "states", (str(first), str(second)))
        object.__setattr__(self, "atoms", ReadOnly(atoms))
        object.__setattr__(self, "noise", ReadOnly(noise_settings(self.noise, {})))

    @property
    def name(self) -> str:
        """The element and the two states, in words."""
        return f"{self.element} {self.states[0]} to {self.states[1]}"

    def entries(self) -> dict[str, Any]:
        """Each attribute by its name, in JSON's types."""
        return vars(self) | {"atoms": dict(self.atoms), "noise": dict(self.noise)}

    def save(self, path: str | Path) -> None:
        """Writes it as JSON, for load_cell() and every --cell."""
        entries = {"format": FORMAT, "version": VERSION} | self.entries()
        with atomic_path(path) as scratch:
            scratch.write_text(json.dumps(entries, indent=2) + "\n")

    @classmethod
    def load(cls, path: str | Path) -> "AtomicCell":
        """Reads what save() wrote. Any other file raises ValueError, with the cure."""
        entries = read_format(path, FORMAT, VERSION, "loam atoms")
        if entries["version"] == 1:
            entries = _NEW_IN_VERSION_2 | entries
        try:
            cell = cls(*(entries[entry.name] for entry in fields(cls)))
            if missing := cell.atoms.keys() - entries["atoms"].keys():
                raise KeyError(min(missing))
        except KeyError as error:
            raise ValueError(f"{path} has no {error}: {_CURE}") from None
        except (ValueError, TypeError, OverflowError) as error:
            raise ValueError(f"{path} is damaged ({error}): {_CURE}") from None
        return cell
