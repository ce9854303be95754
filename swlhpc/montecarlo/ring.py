"""A block of replicas as a kernel sees it: its memory, its random numbers and its pair energies."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from swlhpc.montecarlo.system import Piece, System
from swlhpc.montecarlo.vector.lanes import INTEGER, Cell, Code, Memory, Operand, Value
from swlhpc.montecarlo.vector.stream import WORDS, Stream


class Row(IntEnum):
    """The rows of a block's registers, each with one real for each lane. Checkpoints store this order."""

    CLOCK = 0  # attempts so far, as the paper counts them
    UNTIL = auto()  # a kernel returns once every clock has reached this
    HOLD = auto()  # a lane whose clock has reached this waits for the others
    MOVES = auto()  # moves or whole chains so far: a time that the configuration has no say in
    DUE = auto()  # a kernel returns once any lane has made this many moves
    ACTIVE = auto()  # the particle that an event chain is moving
    LEFT = auto()  # how far its chain has yet to go
    TRAVELLED = auto()  # the lengths of the chains since the last sample
    LIFTED = auto()  # and the sum of the distances between the particles that collided in them
    ENERGY = auto()  # from here on, the last measurement; this over T, for each particle
    BOUND = auto()
    VIRIAL = auto()  # the free length times p / T; this and the next leave out the turning of the ring
    GAP_RATE = auto()  # p / T, from the gaps beyond the range


@dataclass(frozen=True)
class Line:
    """A piece in a kernel: u / T = intercept + slope r from `inner` to `outer`, then a step of `jump`."""

    signs: Piece
    inner: Value
    outer: Value
    intercept: Value
    slope: Value
    jump: Value


def constants(system: System) -> np.ndarray:
    """The numbers that `Ring` reads."""
    u, beta = system.potential, 1 / system.temperature
    inner, slopes = np.array(u.edges[:-1]), u.slopes[:-1]
    lines = (inner, u.edges[1:], beta * (u.starts - slopes * inner), beta * slopes, beta * u.jumps)
    return np.concatenate([[system.particles, u.bond, u.range], np.array(lines).T.ravel()])


def neighbours(shape: Sequence[Piece]) -> int:
    """How many particles on one side interact, which is also how many ghost gaps each end has."""
    return max((piece.reach for piece in shape), default=1)


class Ring:
    """Gap i lies between particles i and i + 1. Ghost copies at both ends spare reads from wrapping.

    `steps` and `first` are the kernel's arguments: the work it may do, and the site a measurement starts at.
    """

    def __init__(self, code: Code, shape: Sequence[Piece], table: Value, steps: Value, first: Value) -> None:
        self.code, self.steps, self.first = code, Cell(steps), first
        self.neighbours = neighbours(shape)
        gaps, words, registers, numbers, settings = (Memory(table, INTEGER).number(i) for i in range(5))
        self.gaps = Memory(gaps + 8 * code.width * self.neighbours)
        self.registers, self.settings = Memory(registers), Memory(settings)
        number = Memory(numbers).number
        self.size, self.bond, self.range = number(0), number(1), number(2)
        self.particles = self.size.converted()
        self.lines = [
            Line(piece, *(number(3 + 5 * i + j) for j in range(5))) for i, piece in enumerate(shape)
        ]
        self._words = Memory(words, INTEGER)
        self.random = Stream(self._words[i] for i in range(WORDS))
        self.shared = Stream(self._words.number(WORDS * code.width + i) for i in range(WORDS))
        self._held: dict[Row, Cell] = {}

    def register(self, row: Row) -> Cell:
        """A row as a variable, stored again when the kernel returns. Ask outside any loop."""
        if row not in self._held:
            self._held[row] = Cell(self.registers[row])
        return self._held[row]

    def finish(self) -> None:
        for row, cell in self._held.items():
            self.registers[row] = cell.value
        for i in range(WORDS):
            self._words[i] = self.random.state[i].value
            self._words.set_number(WORDS * self.code.width + i, self.shared.state[i].value)

    @contextmanager
    def even_moves(self) -> Iterator[None]:
        """The loop of a sampler whose every move is one attempt in every lane."""
        clock, moves = self.register(Row.CLOCK), self.register(Row.MOVES)
        left = (self.registers[Row.UNTIL] - clock.value).at_most(self.registers[Row.DUE] - moves.value)
        count = left.lane(0).at_most(self.steps.value.converted()).at_least(0)
        with self.code.count(count.converted()):
            yield
        clock.value += count
        moves.value += count

    @contextmanager
    def uneven_moves(self) -> Iterator[tuple[Cell, Cell]]:
        """The loop of a sampler that keeps its own clocks and counts of moves, which it is given."""
        clock, moves = self.register(Row.CLOCK), self.register(Row.MOVES)
        until, due, left = self.registers[Row.UNTIL], self.registers[Row.DUE], self.steps
        with self.code.loop(
            lambda: (left.value > 0) & (clock.value < until).any() & ~(moves.value >= due).any()
        ):
            yield clock, moves
            left.value -= 1

    @contextmanager
    def shortcut(self, needed: Value) -> Iterator[None]:
        """A body that a single replica skips unless needed. Among many, some lane nearly always needs it."""
        if self.code.width == 1:
            with self.code.when(needed):
                yield
        else:
            yield

    def wrap(self, site: Value) -> Value:
        """The same site from 0 to N - 1, given one that is at most N outside."""
        inside = (site < self.particles).choose(site, site - self.particles)
        return (site < 0).choose(site + self.particles, inside)

    def gap(self, site: Value, offset: int = 0) -> Value:
        return self.gaps.read(site, offset)

    def spans(self, site: Value, start: int, direction: int, count: int) -> list[Value]:
        """The lengths of the first 1, 2, ..., `count` gaps from gap `site + start` on."""
        spans: list[Value] = []
        for i in range(count):
            gap = self.gap(site, start + direction * i)
            spans.append(spans[-1] + gap if spans else gap)
        return spans

    def set_gaps(self, site: Value, gap: Value, previous: Value | None = None) -> None:
        """Write gap `site`, and if given the one before it."""
        self.gaps.write(site, 0, gap)
        if previous is not None:
            self.gaps.write(site, -1, previous)
        k, end = self.neighbours, self.particles
        with self.code.when((site <= k) | (site >= end - k), likely=False):
            if previous is not None:
                self.gaps[end - 1] = (site < 1).choose(previous, self.gaps[end - 1])
            for i in range(k):
                self.gaps[end + i] = self.gaps[i]
                self.gaps[-1 - i] = self.gaps[end - 1 - i]

    def lines_for(self, neighbour: int) -> list[Line]:
        """The pieces that the given neighbour can be on, from the inside out."""
        return [line for line in self.lines if line.signs.reach >= neighbour]

    def pair_energy(self, r: Value, neighbour: int) -> Value:
        """u(r) / T for a pair that is `neighbour` gaps apart. The caller sees to the core."""
        energy = self.code.spread(0)
        for line in reversed(self.lines_for(neighbour)):
            height = line.intercept + line.slope * r if line.signs.slope else line.intercept
            energy = (r < line.outer).choose(height, energy)
        return energy

    def energy_across(self, gap: Value, before: Sequence[Value], after: Sequence[Value]) -> Value:
        """The energy over T of the pairs across a gap, given the `spans` on its two sides."""
        terms = []
        for i, near in enumerate([gap, *(gap + span for span in before)]):
            reached = [near, *(near + span for span in after[: self.neighbours - 1 - i])]
            terms += [self.pair_energy(r, i + j + 1) for j, r in enumerate(reached)]
        return total(terms)

    def accepts(self, rise: Operand) -> Value:
        """The Metropolis rule, for a rise of the energy over T."""
        return self.random.exponential() >= rise


def total(terms: Sequence[Value]) -> Value:
    """A sum by halves, whose additions need not wait for each other."""
    half = len(terms) // 2
    return total(terms[:half]) + total(terms[half:]) if half else terms[0]
