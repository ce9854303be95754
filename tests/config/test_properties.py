"""Whatever it is fed, the reader gives a result or a clear refusal."""

import math

from hypothesis import given, settings
from hypothesis import strategies as st
from toy_studies import Sample

from swlhpc.config import InputError, parse
from swlhpc.config.encoding import decode
from swlhpc.config.keys import POTENTIAL, STATE

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=250)

VALID = "[run]\nwalltime = 1:00\n[state]\ntemperature = 0.2, 3\ndensity = logspace(1e-3, 0.5, 3)\n"
VALID += "[sample]\nm = 30\n"
KEYS = [key.name for key in (*POTENTIAL, *STATE, *Sample.keys)]
PIECES = [*"0129.,;:#=-−+ed ()[]\"'\n\t\\%_²", "nan", "1e308", "1e-320", "linspace(", "logspace(", "range("]
PIECES += ["piecewise", "ramp", "mmc", "0.5", "1:-1", "2:0", "[onset]", "[run]\nwalltime="]
noise = st.lists(st.sampled_from(PIECES), max_size=8).map("".join)


def result_or_refusal(text):
    try:
        sections = parse(text, "in.ini").sections
    except InputError as error:
        message = str(error)
        assert message.startswith("in.ini") and message.isprintable() and len(message) < 500
        return
    for section in sections:
        point = section.points[-1]
        assert point.temperature is None or 0 < point.temperature < math.inf
        assert point.density is None or 0 < point.density < 1
        assert point.density is None or point.pressure is None
        assert 1 <= point.potential.range < math.inf


@seeded
@given(st.binary(max_size=60), st.integers(0, len(VALID)))
def test_any_bytes(data, place):
    result_or_refusal(decode(data))
    result_or_refusal(decode(VALID.encode()[:place] + data + VALID.encode()[place:]))


@seeded
@given(st.integers(0, len(VALID)), st.integers(0, 4), noise | st.text(max_size=3))
def test_any_slip_of_the_hand(place, dropped, typed):
    result_or_refusal(VALID[:place] + typed + VALID[place + dropped :])


@seeded
@given(st.sampled_from(KEYS), noise)
def test_any_value(key, value):
    result_or_refusal(f"{VALID}[sample:b]\n{key} = {value}")


@seeded
@given(
    st.sampled_from(["linspace", "logspace", "range"]),
    st.sampled_from(["temperature", "m"]),
    st.lists(st.floats() | st.integers(-3, 30), min_size=2, max_size=2),
    st.integers(-1, 9),
)
def test_any_range(function, key, ends, last):
    result_or_refusal(f"{VALID}[sample:b]\n{key} = {function}({ends[0]}, {ends[1]}, {last})")


@seeded
@given(
    st.lists(st.floats(1e-300, 1e300), min_size=1, max_size=5, unique=True),
    st.sampled_from([", ", " ", "\t", ",\n", "\r\n   ", " # note\n"]),
    st.sampled_from(["e", "E", "d", "D"]),
    st.sampled_from(["-", "−"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_numbers_come_back_exactly(numbers, separator, exponent, minus, encoding):
    words = [repr(number).replace("e", exponent).replace("-", minus) for number in numbers]
    text = decode(f"[onset]\ntemperature = {separator.join(words)}".encode(encoding))
    assert [point.temperature for point in parse(text).sections[0].points] == numbers


@seeded
@given(
    st.integers(0, 999), st.from_regex(r"[0-9]{1,6}", fullmatch=True), st.sampled_from(["", "7.5, ", "7.5 "])
)
def test_a_decimal_comma_never_runs(whole, decimals, before):
    try:
        parse(f"[stateless]\nxi = {before}{whole},{decimals}")
    except InputError as error:
        assert "decimal comma" in str(error)
    else:
        raise AssertionError("accepted")
