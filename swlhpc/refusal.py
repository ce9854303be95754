"""An objection to a value, which names the key that gave it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator


class Refusal(ValueError):
    """The message gives the cause and the remedy. `key` is the input key or the argument to change."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@contextlib.contextmanager
def blaming(key: str) -> Iterator[None]:
    """Turn the physics' objection to a value into a refusal of the key that gave it."""
    try:
        yield
    except ValueError as error:
        raise Refusal(key, str(error)) from None
