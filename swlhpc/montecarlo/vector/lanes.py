"""Values that write LLVM instructions as Python computes with them.

A function of these values runs once, when its kernel is compiled. Its Python loops and `if`s unroll;
`Code.loop` and `Code.when` make the ones that run. The compiler cannot vectorise loops whose length
differs between replicas by itself, and it takes many times longer over the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

REAL, INTEGER, FLAG, INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(1), ir.IntType(32)


def _arithmetic(real: str, integer: str, reflected: bool = False) -> Callable[[Value, Operand], Value]:
    def method(self: Value, other: Operand) -> Value:
        a, b = self.code.match(other, self) if reflected else self.code.match(self, other)
        if self.kind == REAL:
            return Value(self.code, getattr(self.code.builder, real)(a, b, flags=["contract"]))
        return Value(self.code, getattr(self.code.builder, integer)(a, b))

    return method


def _comparison(symbol: str) -> Callable[[Value, Operand], Value]:
    def method(self: Value, other: Operand) -> Value:
        builder = self.code.builder
        compare = builder.fcmp_ordered if self.kind == REAL else builder.icmp_signed
        return Value(self.code, compare(symbol, *self.code.match(self, other)))

    return method


class Value:
    """A real, an integer or a flag: either one for each lane, or one that all lanes share."""

    def __init__(self, code: Code, raw: Any) -> None:
        self.code, self.raw = code, raw
        self.shared = not isinstance(raw.type, ir.VectorType)
        self.kind = raw.type if self.shared else raw.type.element

    __add__ = __radd__ = _arithmetic("fadd", "add")
    __mul__ = __rmul__ = _arithmetic("fmul", "mul")
    __sub__, __rsub__ = _arithmetic("fsub", "sub"), _arithmetic("fsub", "sub", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv", "sdiv"), _arithmetic("fdiv", "sdiv", reflected=True)
    __and__, __or__, __xor__ = _arithmetic("", "and_"), _arithmetic("", "or_"), _arithmetic("", "xor")
    __lshift__, __rshift__ = _arithmetic("", "shl"), _arithmetic("", "lshr")
    __lt__, __le__, __gt__, __ge__ = (_comparison(symbol) for symbol in ("<", "<=", ">", ">="))

    def __neg__(self) -> Value:
        return self * -1

    def __invert__(self) -> Value:
        return self ^ 1

    def __bool__(self) -> bool:
        raise TypeError("a kernel's value is unknown until it runs; use `choose` or `Code.when`")

    def choose(self, yes: Operand, no: Operand) -> Value:
        """`yes` where this flag is set and `no` elsewhere. Two plain numbers make a real."""
        a, b = self.code.match(yes, no, spread=not self.shared)
        return Value(self.code, self.code.builder.select(self.raw, a, b))

    def at_least(self, floor: Operand) -> Value:
        return (self > floor).choose(self, floor)

    def at_most(self, ceiling: Operand) -> Value:
        return (self < ceiling).choose(self, ceiling)

    def any(self) -> Value:
        """Whether this flag is set in some lane."""
        if self.shared or self.code.width == 1:
            return self.lane(0)
        bits = self.code.builder.bitcast(self.raw, ir.IntType(self.code.width))
        return Value(self.code, self.code.builder.icmp_unsigned("!=", bits, bits.type(0)))

    def lane(self, index: int) -> Value:
        if self.shared:
            return self
        return Value(self.code, self.code.builder.extract_element(self.raw, INDEX(index)))

    def converted(self) -> Value:
        """An integer as a real, or a real truncated to an integer."""
        return self._other_kind("fptosi" if self.kind == REAL else "sitofp")

    def reinterpreted(self) -> Value:
        """The bits of a real as an integer, or the reverse."""
        return self._other_kind("bitcast")

    def _other_kind(self, instruction: str) -> Value:
        kind = INTEGER if self.kind == REAL else REAL
        target = kind if self.shared else self.code.vector(kind)
        return Value(self.code, getattr(self.code.builder, instruction)(self.raw, target))


Operand = Value | float


class Cell:
    """A variable that a loop or a branch may change."""

    def __init__(self, first: Value) -> None:
        self.code, self.shared = first.code, first.shared
        with self.code.builder.goto_entry_block():
            self.code.builder.position_at_start(self.code.builder.block)
            self.slot = self.code.builder.alloca(first.raw.type)
        self.value = first

    @property
    def value(self) -> Value:
        return Value(self.code, self.code.builder.load(self.slot))

    @value.setter
    def value(self, new: Value) -> None:
        self.code.builder.store((new if self.shared else self.code.spread(new)).raw, self.slot)


class Memory:
    """An array of 8-byte numbers. Indexing it reads or writes a row, which has one number for each lane."""

    def __init__(self, address: Value, kind: Any = REAL) -> None:
        self.code, self.kind = address.code, kind
        self.base = self.code.builder.inttoptr(address.raw, kind.as_pointer())

    def number(self, index: Value | int) -> Value:
        return Value(self.code, self.code.builder.load(self._pointer(index)))

    def set_number(self, index: Value | int, value: Value) -> None:
        self.code.builder.store(value.raw, self._pointer(index))

    def __getitem__(self, row: Value | int) -> Value:
        return self.read(row, 0)

    def __setitem__(self, row: Value | int, value: Value) -> None:
        self.write(row, 0, value)

    def read(self, row: Value | int, offset: int) -> Value:
        """Row `row + offset`, where `row` may differ between lanes."""
        code = self.code
        if code.width == 1:
            return code.spread(self.number(self._indices(row, offset)[0]))
        if isinstance(row, int) or row.shared:
            return Value(code, code.builder.load(self._row(row + offset), align=8))
        # Plain loads are portable, and on many CPUs faster than the gather instruction.
        gathered = code.vector(self.kind)(ir.Undefined)
        for lane, index in enumerate(self._indices(row, offset)):
            gathered = code.builder.insert_element(gathered, self.number(index).raw, INDEX(lane))
        return Value(code, gathered)

    def write(self, row: Value | int, offset: int, value: Value) -> None:
        if self.code.width > 1 and (isinstance(row, int) or row.shared):
            self.code.builder.store(self.code.spread(value).raw, self._row(row + offset), align=8)
            return
        for lane, index in enumerate(self._indices(row, offset)):
            self.set_number(index, value.lane(lane))

    def _indices(self, row: Value | int, offset: int) -> list[Value]:
        width = self.code.width
        first = (self.code.constant(row, INTEGER) if isinstance(row, int) else row) * width
        return [first.lane(lane) + (offset * width + lane) for lane in range(width)]

    def _pointer(self, index: Value | int) -> Any:
        return self.code.builder.gep(self.base, [INTEGER(index) if isinstance(index, int) else index.raw])

    def _row(self, row: Value | int) -> Any:
        pointer = self._pointer(row * self.code.width)
        return self.code.builder.bitcast(pointer, self.code.vector(self.kind).as_pointer())


class Code:
    """The kernel being written.

    A width of one still computes in vectors, of two equal lanes: in scalar code the compiler turns
    `choose` into branches, which random numbers make unpredictable.
    """

    def __init__(self, builder: Any, width: int) -> None:
        self.builder, self.width = builder, width

    def vector(self, kind: Any) -> Any:
        return ir.VectorType(kind, max(2, self.width))

    def constant(self, number: float, kind: Any = REAL) -> Value:
        return Value(self, kind(float(number) if kind == REAL else int(number)))

    def spread(self, value: Operand) -> Value:
        """The same value in every lane."""
        if not isinstance(value, Value):
            value = self.constant(value)
        if not value.shared:
            return value
        first = self.builder.insert_element(self.vector(value.kind)(ir.Undefined), value.raw, INDEX(0))
        return Value(self, self.builder.shuffle_vector(first, first, self.vector(INDEX)(None)))

    def narrow(self, value: Value) -> Value:
        """The same value, as a shared one if there is one lane: addresses then need no vector arithmetic."""
        return value.lane(0) if self.width == 1 else value

    def match(self, a: Operand, b: Operand, spread: bool = False) -> list[Any]:
        """Two operands as LLVM values of one type."""
        kind = next((x.kind for x in (a, b) if isinstance(x, Value)), REAL)
        values = [x if isinstance(x, Value) else self.constant(x, kind) for x in (a, b)]
        spread = spread or not all(x.shared for x in values)
        return [(self.spread(x) if spread else x).raw for x in values]

    @contextmanager
    def when(self, flag: Value, likely: bool | None = None) -> Iterator[None]:
        """Run the body, in all lanes, if the flag is set in any."""
        with self.builder.if_then(flag.any().raw, likely=likely):
            yield

    @contextmanager
    def loop(self, condition: Callable[[], Value]) -> Iterator[None]:
        """Repeat the body, in all lanes, while the condition holds in any."""
        test, body, after = (self.builder.append_basic_block(name) for name in ("test", "body", "after"))
        self.builder.branch(test)
        self.builder.position_at_end(test)
        self.builder.cbranch(condition().any().raw, body, after)
        self.builder.position_at_end(body)
        yield
        self.builder.branch(test)
        self.builder.position_at_end(after)

    @contextmanager
    def count(self, stop: Value) -> Iterator[Value]:
        """Repeat the body for 0, 1, ..., stop - 1."""
        index = Cell(self.constant(0, INTEGER))
        with self.loop(lambda: index.value < stop):
            yield index.value
            index.value += 1
