"""A bad input is refused with its file, line, key and remedy."""

import tracemalloc

import pytest

from swlhpc.config import InputError, limits, load, parse

HEAD = "[state]\ntemperature = 0.2\ndensity = 0.1\n[sample]\n"


def refusal(text):
    with pytest.raises(InputError) as caught:
        parse(text, "in.ini")
    return str(caught.value)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("temperature = 0,2", "decimal comma; write '0.2'"),
        ("lambda = 2,5", "or '2, 5' for a list"),
        ("lambda = 2.2, 2,5", "decimal comma"),
        ("density = 0,001", "decimal comma"),
        ("pressure = 1,5e-3", "decimal comma"),
        ("xi = 0,5 1,5", "decimal comma"),
        ("xi = 0,5,1,5", "decimal comma"),
        ("xi = 0,5; 1,5", "decimal comma"),
        ("xi = linspace(0,5, 1,5, 3)", "decimal comma"),
        ("xi = 0.5; 1.5", "write lists with commas"),
        ("particles = 1,500", "thousands separator"),
        ("particles = 10 000", "thousands separator"),
        ("particles = 10'000", "thousands separator"),
        ("particles = 10.000", "thousands separator"),
        ("particles = range(10,000, 500)", "thousands separator"),
        ("particles = 10²", "not a number"),
        ("particles = 2.5", "whole number"),
        ("particles = 1e12", "from 2 up to 100000000"),
        ("sweeps = 1e30", "at most"),
        ("sweeps = 10, 20", "one value"),
        ("temperature = NaN", "not a finite number"),
        ("temperature = -inf", "not a finite number"),
        ("temperature = 1e999", "finite"),
        ("temperature = 0", "above 0"),
        ("temperature = 1e-999", "above 0"),
        ("temperature = 0.2, 0.3, 0.20", "twice"),
        ("temperature =", "no value"),
        ("temperature = __import__('os')", "not a number"),
        ("density = 1", "below 1"),
        ("density = linspace(0.5, 1, 3)", "below 1"),
        ("density = logspace(-4, -1, 3)", "not their exponents"),
        ("density = linspace(0.1, 0.2)", "first, last, count"),
        ("density = linspace(0.1, 0.2, 1)", "2 or more"),
        ("density = linspace(0.1, 0.2, 3", "never closed"),
        ("density = linespace(0.1, 0.2, 3)", "did you mean 'linspace'"),
        ("m = range(5, 1)", "never reaches"),
        ("lambda = 5", "exceeds kappa = 4"),
        ("kappa = 2", "lambda = 2.5 exceeds"),
        ("kappa = 7", "at most 6 (in [sample])"),
        ("xi = -1", "xi >= 0"),
        ("bond = 0.5", "from 1"),
        ("points = 1:0", "set model = piecewise"),
        ("model = piecewise", "needs its table"),
        ("model = squarewell", "did you mean 'square-well'"),
        ("algorithm = gibbs", "choose from mmc, chmc"),
        ("structure = maybe", "neither yes nor no"),
        ("temprature = 1", "did you mean 'temperature'"),
        ("rho = 0.1", "did you mean 'density'"),
        ("seed = 1", "belongs in [run]"),
    ],
)
def test_bad_line(line, words):
    message = refusal(HEAD + line)
    assert message.startswith(f"in.ini, line 5: {line.split()[0]}: ")
    assert words in message


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ("1:-1, 3:1, 2:0", "point 3 (2:0) is out of order"),
        ("0.5:-1, 2:0", "point 1 (0.5:-1) lies inside"),
        ("1:-1, 2:1", "point 2 (2:1) is the last"),
        ("1:-1, 2,5:0", "point 2 ('2')"),
        ("1:-1, 2:nan", "point 2 ('2:nan')"),
        ("1:-1, 8:0", "at most 6"),
    ],
)
def test_bad_table(points, words):
    message = refusal(f"{HEAD}model = piecewise\npoints = {points}")
    assert message.startswith("in.ini, line 6: points: ") and words in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "in.ini: no study to run"),
        ("seed = 1\n[stateless]", "line 1: 'seed = 1' stands before any [section]"),
        ("[sampel]", "line 1: unknown section 'sampel'; did you mean 'sample'"),
        ("[sample fine]", "did you mean 'sample:fine'"),
        ("[sample:a/b]", "line 1: a study's name"),
        ("[sample", "line 1: cannot read"),
        ("[stateless]\n[Stateless]", "line 2: duplicate section 'stateless', also on line 1"),
        ("[stateless]\nxi = 1\nXI = 2", "line 3: xi: duplicate key, also on line 2"),
        ("[stateless]\nxi = 1\nkappa 3", "line 3: xi: 'kappa' is not a number"),
        ("[stateless]\nxi = 1,\n 2,\n x", "line 4: xi: 'x'"),
        ("[run]\noutput = a.h5\nseed 3\n[stateless]", "line 3: output: takes one line"),
        ("[run]\nwalltime = 5 ms\n[stateless]", "line 2: walltime: '5 ms' is not a duration"),
        ("[sample]\ntemperature = 1", "line 1: density or pressure: missing"),
        ("[sample]\ndensity = 0.1\npressure = 1", "line 3: pressure: density and pressure"),
        ("[onset]\ndensity = 0.1\ntemperature = 1", "line 3: temperature: [onset] takes"),
        ("[potential]\nmodel = ramp\nxi = 1\n[stateless]", "line 3: xi: model = ramp does not use"),
        ("[stateless]\nmodel = swl, ramp\nxi = 1, 2", "line 3: xi: ramp does not use this list"),
        ("[state]\ndensity = 2\n[stateless]", "line 2: density"),
    ],
)
def test_bad_layout(text, words):
    assert words in refusal(text)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"\x89HDF\r\n\x1a\n\0\0", "HDF5 file"),
        (bytes(range(256)), "not a text file"),
        ("[run]\noutput = é.h5".encode("cp1252"), "line 2: output: .* save the file as UTF-8"),
        (b"#" * (limits.MAX_BYTES + 1), "limit of 8 MiB"),
    ],
    ids=["result", "binary", "code page", "size"],
)
def test_bad_file(data, words, tmp_path):
    (tmp_path / "in.ini").write_bytes(data)
    with pytest.raises(InputError, match=words):
        load(tmp_path / "in.ini")


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load(tmp_path / "none.ini")
    with pytest.raises(InputError, match="cannot be read"):
        load(tmp_path)


@pytest.mark.parametrize(
    "lines",
    [
        "xi = linspace(0, 1, 1e12)",
        "m = range(1, 1e18)",
        "\n".join(
            f"{key} = linspace(1, 2, 1500)" for key in ("xi", "lambda", "bond", "temperature", "pressure")
        )
        + "\nm = range(1, 1500)",
    ],
)
def test_too_many_rows_are_refused_before_allocating(lines):
    tracemalloc.start()
    try:
        assert f"limit of {limits.MAX_ROWS}" in refusal(HEAD + lines)
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("lines", "remedy"),
    [
        ("temperature = 0.3\nm = 100, 200", "line 4: m: scheme = exact has no cells"),
        ("temperature = range(0.2, 0.5)", "steps of 1"),
        ("beta = 5", "1 / beta"),
    ],
)
def test_what_would_run_another_job_than_the_one_meant(lines, remedy):
    with pytest.raises(InputError, match=remedy):
        parse(f"[transfer]\ndensity = 0.1\n{lines}")
