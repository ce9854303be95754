"""Named numbers, strings and arrays as bytes, bit for bit. Unlike a pickle, decoding runs no code."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def encode(values: Mapping[str, Any]) -> bytes:
    """A line of JSON that holds the plain values and lists the arrays, then the arrays' bytes."""
    plain, listed, blocks = {}, [], []
    for name, value in values.items():
        if value is None or isinstance(value, str) or type(value) in (bool, int, float):
            plain[name] = value
            continue
        array = np.asarray(value, order="C")
        if array.dtype.kind not in "biufcU":
            raise TypeError(f"{name} is not a number, a string or an array of them")
        listed.append((name, array.dtype.str, array.shape, np.isscalar(value)))
        blocks.append(array.reshape(-1).view(np.uint8).data)
    return b"".join([json.dumps([plain, listed]).encode(), b"\n", *blocks])


def decode(data: bytes) -> dict[str, Any]:
    """The values, with arrays that own their memory."""
    offset = data.index(b"\n") + 1
    values, listed = json.loads(data[:offset])
    for name, dtype, shape, scalar in listed:
        array = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape).copy()
        values[name] = array[()] if scalar else array
        offset += array.nbytes
    return values
