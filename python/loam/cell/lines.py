# SPDX-License-Identifier: GPL-3.0-or-later
"""RF lines between Rydberg states of caesium and rubidium."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field

from scipy import constants

from .arc_atom import Atom, atom_of
from .states import HIGHEST_N, LETTERS, LOWEST_N, State, parse_element, parse_state

ROOM_TEMPERATURE = 300.0
HOTTEST = 500.0  # K; ARC's vapour pressures end soon after
USUAL_HIGHEST_N = 120  # stray fields and a weak coupling laser spoil higher states


@dataclass(frozen=True)
class Transition:
    """An RF line. The dipole moment is for mj = 1/2 and pi polarisation.

    states               the one that the lasers excite comes first
    frequency            in Hz
    dipole_moment        in C m
    rabi_per_field       the Rabi frequency in Hz at an amplitude of 1 V/m
    probe_wavelength     of the D2 line, in metres and in vacuum
    coupling_wavelength  from there to the first state; None if two lasers reach neither state
    direction            1 if the second state lies above the first, and -1 if it lies below
    """

    element: str
    states: tuple[str, str]
    frequency: float
    dipole_moment: float
    rabi_per_field: float
    probe_wavelength: float
    coupling_wavelength: float | None
    direction: int = field(default=1, kw_only=True)


@dataclass(frozen=True)
class AtomicLine(Transition):
    """A Transition, and its states' lifetimes in seconds under black-body radiation."""

    lifetimes: tuple[float, float]
    temperature: float


def atomic_line(
    element: str, first: str, second: str, temperature: float = ROOM_TEMPERATURE
) -> AtomicLine:
    """The line between two states, such as atomic_line("Cs", "50D5/2", "51P3/2"). It needs ARC."""
    element, states = parse_element(element), [parse_state(first), parse_state(second)]
    if not 0 <= temperature <= HOTTEST:
        raise ValueError(f"temperature must be from 0 to {HOTTEST:g} K; got {temperature}")
    atom = atom_of(element)
    _check_allowed(atom, *states)
    excited, other = sorted(states, key=lambda state: not state.is_excited_by_lasers)
    return AtomicLine(
        **asdict(_transition(element, excited, other)),
        lifetimes=(atom.lifetime(excited, temperature), atom.lifetime(other, temperature)),
        temperature=temperature,
    )


def lines_near(
    element: str,
    frequency: float,
    span: float | None = None,
    *,
    count: int = 10,
    highest_n: int = USUAL_HIGHEST_N,
) -> list[Transition]:
    """The `count` strongest lines within `span` Hz of a frequency, by default within 5 %.

    Each has a state that two lasers can excite, with n up to `highest_n`. It needs ARC.
    """
    element, span = parse_element(element), 0.05 * frequency if span is None else span
    if not (0 < frequency < 1e15 and span > 0 and count > 0):
        raise ValueError("the frequency and the span (in Hz) and the count must be above 0")
    if not LOWEST_N < highest_n <= HIGHEST_N:
        raise ValueError(f"highest_n must be from {LOWEST_N + 1} to {HIGHEST_N}; got {highest_n}")
    atom = atom_of(element)
    frequencies = {pair: atom.frequency(*pair) for pair in _strong_pairs(atom, highest_n)}
    pairs = [pair for pair, found in frequencies.items() if abs(found - frequency) <= span]
    if not pairs:
        first, second = min(frequencies, key=lambda pair: abs(frequencies[pair] - frequency))
        raise ValueError(
            f"{element} has no strong line within {span:.3g} Hz of {frequency:.4g} Hz. The nearest "
            f"is {first} to {second}, at {frequencies[first, second]:.4g} Hz: widen the span, or "
            f"allow an n above {highest_n}"
        )
    lines = (_transition(element, *pair) for pair in pairs)
    return sorted(lines, key=lambda line: -line.dipole_moment)[:count]


def _strong_pairs(atom: Atom, highest_n: int) -> Iterator[tuple[State, State]]:
    """The dipole moment falls steeply with the difference in n, so only neighbours count."""
    for n in range(LOWEST_N, highest_n + 1):
        for excited in (State(n, 0, 0.5), State(n, 2, 1.5), State(n, 2, 2.5)):
            for orbital, j in excited.partners():
                middle = atom.nearest(excited, orbital, j).n
                for other in range(max(middle - 1, LOWEST_N), min(middle + 1, HIGHEST_N) + 1):
                    yield excited, State(other, orbital, j)


def _transition(element: str, first: State, second: State) -> Transition:
    atom = atom_of(element)
    dipole_moment = atom.dipole_moment(first, second)
    return Transition(
        element,
        (str(first), str(second)),
        atom.frequency(first, second),
        dipole_moment,
        dipole_moment / constants.h,
        atom.wavelength(atom.ground, atom.intermediate),
        atom.wavelength(atom.intermediate, first) if first.is_excited_by_lasers else None,
        direction=1 if atom.lies_above(second, first) else -1,
    )


def _check_allowed(atom: Atom, first: State, second: State) -> None:
    if (second.orbital, second.j) in first.partners():
        return
    rule = "l must change by 1" if abs(first.orbital - second.orbital) != 1 else "j changes by 2"
    allowed = (
        atom.nearest(first, orbital, j) for orbital, j in first.partners() if orbital < len(LETTERS)
    )
    raise ValueError(
        f"{first} to {second} is a forbidden transition, because {rule}. From {first}, try "
        + " or ".join(
            f"{state} ({atom.frequency(first, state) / 1e9:.4g} GHz)" for state in allowed
        )
    )
