"""Refusals of an input, and the pieces of their messages."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """An input that cannot be run. Its text is the whole message: file, line, key, cause and remedy."""


class Fault(Exception):
    """What is wrong, and where. The reader adds the file's name."""

    def __init__(self, message: str, line: int | None = None, key: str | None = None) -> None:
        super().__init__(message)
        self.line = line
        self.key = key

    def in_file(self, path: object) -> InputError:
        place = f"{path}, line {self.line}" if self.line else str(path)
        return InputError(": ".join(part for part in (place, self.key, str(self)) if part))


def quoted(text: str) -> str:
    """The user's text, short enough for a message and without control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for a word that is not among the known ones."""
    names = list(known)
    close = difflib.get_close_matches(word[:60], names, n=1)
    close = close or [name for name in names if len(word) > 2 and name.startswith(word)]
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"
