"""Tells a list from a number with a decimal comma or a thousands separator, or refuses to guess."""

from __future__ import annotations

import re

from swlhpc.config.errors import Fault, quoted

_DECIMAL = re.compile(r"[+-]?[0-9]+,[0-9]+([ed][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3}){1,6}(\.[0-9]*)?")
_INTEGERS = re.compile(r"[0-9]{1,20}(,[0-9]{1,20})+")
_ZERO_PADDED = re.compile(r"[0-9][,\s]0[0-9]{2}(?![0-9])")


def check_separators(text: str, whole: bool, largest: float) -> None:
    """Refuse `text` if it reads both as a list and as other numbers, which can be up to `largest`."""
    for word in re.split(r"[\s;]+", text):
        word = word.strip(",")
        if "," not in word:
            continue
        if _GROUPED.fullmatch(word) and (whole or not _DECIMAL.fullmatch(word)):
            if float(word.replace(",", "")) <= largest:
                raise _ambiguous(word, "a thousands separator", word.replace(",", ""))
        elif whole:
            continue
        elif _DECIMAL.fullmatch(word):
            raise _ambiguous(word, "a decimal comma", word.replace(",", "."))
        elif _INTEGERS.fullmatch(word) and not _rises(word.split(",")):
            raise Fault(
                f"{quoted(word)} may have decimal commas; write decimals with a point, "
                "and put a space after each comma of a list"
            )


def check_groups(text: str) -> None:
    """Nobody lists 10 and then 000."""
    if _ZERO_PADDED.search(text):
        raise Fault(f"{quoted(text)} has a thousands separator; write the number in plain digits, or as 1e4")


def _rises(words: list[str]) -> bool:
    padded = any(len(word) > 1 and word[0] == "0" for word in words)
    return not padded and all(int(a) < int(b) for a, b in zip(words, words[1:], strict=False))


def _ambiguous(word: str, cause: str, number: str) -> Fault:
    listed = word.replace(",", ", ")
    return Fault(
        f"{quoted(word)} could be a list or a number with {cause}; "
        f"write {quoted(number)} for one number, or {quoted(listed)} for a list"
    )
