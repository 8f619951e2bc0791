# SPDX-License-Identifier: GPL-3.0-or-later
"""Atomic data in SI units, from ARC. No other module imports it."""

import shlex
import sys
from contextlib import redirect_stdout
from functools import cache, lru_cache

import numpy as np
from matplotlib import rc_context
from scipy import constants
from scipy.interpolate import PchipInterpolator

from .states import State

DISTRIBUTION = "ARC-Alkali-Rydberg-Calculator"
ATOMIC_DIPOLE = constants.e * constants.value("Bohr radius")  # in C m
_CLASSES = {"Cs": "Caesium", "Rb": "Rubidium85", "Rb87": "Rubidium87"}


class Atom:
    """One isotope. Dipole moments are for mj = 1/2 and pi polarisation."""

    def __init__(self, element: str) -> None:
        # ARC prints its notices, which would corrupt a result, and sets Matplotlib's style.
        with redirect_stdout(sys.stderr), rc_context():
            try:
                import arc

                kind = getattr(arc, _CLASSES[element])
            except (ImportError, AttributeError) as error:
                install = ["-m", "pip", "install", DISTRIBUTION, f"numpy=={np.__version__}"]
                raise ImportError(
                    f"atomic data comes from ARC, which does not load ({error}). Install it, and "
                    f"keep GNU Radio's NumPy, with: {shlex.join([sys.executable, *install])}"
                ) from None
            self._arc = kind()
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
