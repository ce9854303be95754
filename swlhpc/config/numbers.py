"""Single numbers, ranges of them and durations. What is wrong is raised as a `Fault` with no place."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from fractions import Fraction

from swlhpc.config.errors import Fault, quoted, suggestion
from swlhpc.config.limits import MAX_ROWS

_DIGITS = r"[0-9]{1,40}(?:_[0-9]{3}){0,6}"
_NUMBER = re.compile(rf"[+-]?(?:{_DIGITS}(?:\.[0-9]{{0,60}})?|\.[0-9]{{1,60}})(?:[ed][+-]?[0-9]{{1,4}})?")
_SECONDS = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
_SECONDS |= {"d": 86400, "day": 86400}


def real(word: str) -> float:
    if not _NUMBER.fullmatch(word):
        if word.lstrip("+-") in ("nan", "inf", "infinity", "∞"):
            raise Fault(f"{quoted(word)} is not a finite number; write one such as 0.25 or 1e-3")
        raise Fault(f"{quoted(word)} is not a number; write one such as 0.25 or 1e-3")
    value = float(word.replace("d", "e"))
    if math.isinf(value):
        raise Fault(f"{quoted(word)} is too large to be a finite number")
    return value + 0.0  # no negative zero


def count(word: str) -> int:
    real(word)
    if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", word):
        raise Fault(
            f"{quoted(word)} may have a thousands separator; write a count in plain digits, or as 1e4"
        )
    value = Decimal(word.replace("d", "e"))
    if value != value.to_integral_value():
        raise Fault(f"{quoted(word)} is not a whole number; write one such as 1000 or 1e6")
    return int(value)


def expand(function: str, arguments: list[str], whole: bool) -> list[float] | list[int]:
    """The values of linspace, logspace or range; rounded if they must be `whole`."""
    if function == "range":
        return _range(arguments, whole)
    if function not in ("linspace", "logspace"):
        remedy = suggestion(function, ("linspace", "logspace", "range"))
        raise Fault(f"unknown function {quoted(function)}; {remedy}")
    if len(arguments) != 3:
        comma = "; write decimals with a point, not a decimal comma" if len(arguments) > 3 else ""
        raise Fault(f"{function} takes three numbers (first, last, count), not {len(arguments)}{comma}")
    first, last, size = real(arguments[0]), real(arguments[1]), count(arguments[2])
    _check_size(function, size)
    if size == 1 and first != last:
        raise Fault(f"{function} needs a count of 2 or more to reach from its first value to its last")
    if function == "logspace":
        values = _geometric(first, last, size)
    else:
        start = Fraction(repr(first))
        values = _arithmetic(start, (Fraction(repr(last)) - start) / max(size - 1, 1), size)
    return [round(value) for value in values] if whole else values


def _range(arguments: list[str], whole: bool) -> list[float] | list[int]:
    if len(arguments) not in (2, 3):
        raise Fault(f"range takes first, last and an optional step, not {len(arguments)} numbers")
    first, last, step = (Fraction(repr((count if whole else real)(word))) for word in [*arguments, "1"][:3])
    if step == 0 or (last - first) * step < 0:
        raise Fault("range never reaches its last value; write range(first, last, step)")
    if len(arguments) == 2 and (last - first) % 1:
        raise Fault("range goes in steps of 1, which miss its last value; write range(first, last, step)")
    size = (last - first) // step + 1
    _check_size("range", size)
    if whole:
        return [int(first) + int(step) * i for i in range(size)]
    return _arithmetic(first, step, size)


def _check_size(function: str, size: int) -> None:
    if not 1 <= size <= MAX_ROWS:
        raise Fault(f"{function} must give at least 1 value and at most the limit of {MAX_ROWS} rows")


def _arithmetic(first: Fraction, step: Fraction, size: int) -> list[float]:
    # Exact arithmetic gives the 0.3 that a user would type, never 0.30000000000000004.
    scale = first.denominator * step.denominator
    start, stride = int(first * scale), int(step * scale)
    return [(start + stride * i) / scale for i in range(size)]


def _geometric(first: float, last: float, size: int) -> list[float]:
    if min(first, last) <= 0:
        raise Fault("logspace takes positive values, not their exponents, as in logspace(1e-4, 0.5, 40)")
    low, high = math.log10(first), math.log10(last)
    if max(low, high) > 308:
        raise Fault("logspace takes values up to 1e308")
    inner = (10 ** (low + (high - low) * i / (size - 1)) for i in range(1, size - 1))
    return [first, *map(_without_noise, inner), last][:size]


def _without_noise(value: float) -> float:
    short = float(f"{value:.8g}")
    return short if abs(short - value) < 1e-14 * value else value


def duration(text: str) -> float:
    """Seconds, from a number with an optional unit or from SLURM's [days-]hours:minutes:seconds forms."""
    if match := re.fullmatch(r"([0-9]{1,6})-([0-9]{1,6}(?::[0-9]{1,6}){0,2})", text):
        fields = [match[1], *match[2].split(":")]
        return float(sum(int(n) * unit for n, unit in zip(fields, (86400, 3600, 60, 1), strict=False)))
    if re.fullmatch(r"[0-9]{1,6}(:[0-9]{1,6}){1,2}", text):
        return float(sum(int(n) * 60**place for place, n in enumerate(reversed(text.split(":")))))
    number = _NUMBER.match(text)
    unit = text[number.end() :].strip() if number else ""
    factor = _SECONDS.get(unit or "s") or (_SECONDS.get(unit.removesuffix("s")) if len(unit) > 2 else None)
    if not number or not factor:
        raise Fault(f"{quoted(text)} is not a duration; write seconds, or 30 min, 12:00:00 or 2-00:00:00")
    return real(number[0]) * factor
