# SPDX-License-Identifier: GPL-3.0-or-later
"""Atomic data in SI units, from ARC. No other module imports it."""

import fcntl
import shlex
import sqlite3
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import constants
from scipy.interpolate import PchipInterpolator

from ..support.plotting import styled
from .states import State

DISTRIBUTION = "ARC-Alkali-Rydberg-Calculator"
ATOMIC_DIPOLE = constants.e * constants.value("Bohr radius")  # in C m
_CLASSES = {"Cs": "Caesium", "Rb": "Rubidium85", "Rb87": "Rubidium87"}


class Atom:
    """One isotope. Dipole moments are for mj = 1/2 and pi polarisation."""

    def __init__(self, element: str) -> None:
        # ARC sets Matplotlib's style. It prints its troubles, which would corrupt a command's
        # result, but other threads must keep their output.
        is_alone = threading.active_count() == 1
        with styled(), _first_in_line(), redirect_stdout(sys.stderr) if is_alone else nullcontext():
            self._arc = _load(_CLASSES[element])
        self._arc.getRadialMatrixElement = _one_at_a_time(self._arc.getRadialMatrixElement)
        # ARC would solve for the same wave function again in each term of a lifetime.
        self._arc.radialWavefunction = lru_cache(4)(self._arc.radialWavefunction)
        self.mass = float(self._arc.mass)
        self.ground = State(self._arc.groundStateN, 0, 0.5)
        self.intermediate = State(self._arc.groundStateN, 1, 1.5)

    def frequency(self, first: State, second: State) -> float:
        return abs(float(self._arc.getTransitionFrequency(*first, *second)))

    def lies_above(self, state: State, other: State) -> bool:
        return bool(self._arc.getEnergy(*state) > self._arc.getEnergy(*other))

    def wavelength(self, first: State, second: State) -> float:
        return constants.c / self.frequency(first, second)

    def dipole_moment(self, first: State, second: State) -> float:
        return ATOMIC_DIPOLE * abs(
            float(self._arc.getDipoleMatrixElement(*first, 0.5, *second, 0.5, 0))
        )

    def absorbing_density(self, temperature: float) -> float:
        """Atoms of this isotope in the upper hyperfine ground level, in 1 m^3 of natural vapour."""
        upper_level = (self._arc.I + 1) / (2 * self._arc.I + 1)
        return float(self._arc.getNumberDensity(temperature) * self._arc.abundance * upper_level)

    def intermediate_lifetime(self) -> float:
        return float(self._arc.getStateLifetime(*self.intermediate))

    def nearest(self, state: State, orbital: int, j: float) -> State:
        """The state of that series that is closest in energy."""
        near = (State(n, orbital, j) for n in range(state.n - 4, state.n + 5))
        return min(near, key=lambda other: self.frequency(state, other))

    def lifetime(self, state: State, temperature: float) -> float:
        """In seconds, under black-body radiation at that temperature."""
        return 1 / sum(self._rate_into(state, *series, temperature) for series in state.partners())

    def _rate_into(self, state: State, orbital: int, j: float, temperature: float) -> float:
        """The sum over a series. Far from its ends the terms are smooth, and most are interpolated.

        ARC's own sum takes every term, which for n = 100 lasts a minute.
        """
        below_ground = [n for n, *series in self._arc.extraLevels if series == [orbital, j]]
        lowest = min([max(self.ground.n, orbital + 1), *below_ground])
        middle = self.nearest(state, orbital, j).n
        steps = np.array([0, 1, 2, 3, 5, 9, 16, 30])
        chosen = np.unique(np.r_[lowest + steps, middle - steps, middle + steps])
        chosen = chosen[(chosen >= lowest) & (chosen <= middle + steps[-1])]
        rates = [
            self._arc.getTransitionRate(*state, int(n), orbital, j, temperature) for n in chosen
        ]
        smooth = PchipInterpolator(chosen, np.log(np.maximum(rates, 1e-30)))
        return float(np.exp(smooth(np.arange(lowest, chosen[-1] + 1))).sum())


@cache
def atom_of(element: str) -> Atom:
    return Atom(element)


@contextmanager
def _first_in_line() -> Iterator[None]:
    """ARC copies its data to the home folder on first use, and rewrites its database on every use.
    It ends the program, with status 0, if another does so at that time."""
    folder = Path.home() / ".arc-data"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "gr-loam.lock").open("a") as lock:
            with suppress(OSError):  # some clusters' file systems have no locks
                fcntl.lockf(lock, fcntl.LOCK_EX)
            yield
    except (OSError, EOFError, ValueError, sqlite3.Error, SystemExit) as error:
        cause = error.__context__ if isinstance(error, SystemExit) else error
        raise RuntimeError(
            f"ARC cannot use its data in {folder} ({cause}): delete that folder, which ARC makes "
            "again, or set HOME to one that you may write to"
        ) from None


def _load(name: str) -> Any:
    """ARC's atom, with its own copy of the database, which any thread may use."""
    try:
        import arc

        kind = getattr(arc, name)
    except (ImportError, AttributeError) as error:
        install = ["-m", "pip", "install", DISTRIBUTION, f"numpy=={np.__version__}"]
        raise ImportError(
            f"atomic data comes from ARC, which does not load ({error}). Install it, and "
            f"keep GNU Radio's NumPy, with: {shlex.join([sys.executable, *install])}"
        ) from None
    atom = kind()
    shared, atom.conn = atom.conn, sqlite3.connect(":memory:", check_same_thread=False)
    shared.backup(atom.conn)
    shared.close()
    return atom


def _one_at_a_time(function: Callable[..., float]) -> Callable[..., float]:
    lock = threading.RLock()

    def locked(*arguments: Any, **keywords: Any) -> float:
        with lock:
            return function(*arguments, **keywords)

    return locked
