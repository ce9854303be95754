"""Input as people type and save it reads like the clean file."""

import codecs
from pathlib import Path

import pytest

from swlhpc.config import load, parse

CLEAN = """\
# Température
[run]
seed = 7
[potential]
model = two-step
xi = -0.5
[state]
temperature = 0.2, 0.3
density = 0.001
[sample:fine]
algorithm = mmc, two-part
sweeps = 1000000
structure = yes
"""


def meaning(settings):
    return settings.seed, [(section.name, list(section.points)) for section in settings.sections]


@pytest.mark.parametrize(
    "data",
    [CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")]
    + [codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"), ("# 温度\n" + CLEAN[14:]).encode("shift_jis")]
    + [CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n")]
    + [codecs.BOM_UTF8 * 2 + CLEAN.encode() + b"\x1a"],
    ids=range(12),
)
def test_encodings_and_line_ends(data, tmp_path):
    (tmp_path / "a.ini").write_bytes(data)
    assert meaning(load(tmp_path / "a.ini")) == meaning(parse(CLEAN))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (CLEAN, CLEAN.upper()),
        ("\n", "\n\t  "),
        ("density", "      density"),
        ("\n", "  # note = 1\n"),
        ("\n", " ; note\n"),
        ("0.001", "0.001# note"),
        ("0.001", "0.001; note"),
        (" = ", ":"),
        (" ", "\N{NO-BREAK SPACE}"),
        ("[sample:fine]", "[ Sample : Fine ]"),
        ("0.2, 0.3", "0.2 0.3"),
        ("0.2, 0.3", "0.2,\n0.3,"),
        ("0.2, 0.3", "\n  0.2\n\n  # 0.25\n  0.3"),
        ("0.2, 0.3", "0.2, \\\n  .3"),
        ("0.2, 0.3", '"0.2, 0.3"'),
        ("0.2, 0.3", "[0.2, 0.3]"),
        ("0.2, 0.3", "[\n  0.2,\n  0.3,\n]"),
        ("0.2, 0.3", "\n  [0.2, 0.3]"),
        ("0.2, 0.3", "(0.2, 0.3)"),
        ("mmc, two-part", "'MMC', “two_part”"),
        ("mmc, two-part", "mmc\n  two-part"),
        ("1000000", "1e6"),
        ("0.001", "1d-3"),
        ("0.001", "+1.0E−03"),
        ("-0.5", "−0.5"),
        ("yes", "True"),
        ("0.2, 0.3", "０．２，０．３"),
    ],
)
def test_spellings(old, new):
    assert meaning(parse(CLEAN.replace(old, new))) == meaning(parse(CLEAN))


@pytest.mark.parametrize(
    ("text", "path"),
    [
        ("My Results/100% Done.h5  # note", "My Results/100% Done.h5"),
        ('"run #1; b.h5" ; note', "run #1; b.h5"),
        ("bob's run#2.h5 # Bob's", "bob's run#2.h5"),
        ("%(seed)s $HOME a=b:c.h5", "%(seed)s $HOME a=b:c.h5"),
        ("~/é.h5", Path.home() / "é.h5"),
    ],
)
def test_paths_stay_as_typed(text, path):
    assert parse(f"[run]\noutput = {text}\n[stateless]").output == Path(path)
