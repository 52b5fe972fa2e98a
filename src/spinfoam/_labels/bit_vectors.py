"""Linear algebra modulo 2. A vector is a whole number, with a bit for each of its entries."""

from collections.abc import Iterable

import numpy as np


def set_bits(vector: int) -> list[int]:
    """The places of a vector's ones, from the lowest bit up."""
    digits = np.frombuffer(f"{vector:b}".encode(), np.uint8)[::-1]
    places: list[int] = np.flatnonzero(digits == ord("1")).tolist()
    return places


def reduced(pivots: dict[int, int], row: int) -> int:
    """What is left of a row once a basis has cleared its highest bit, for as long as it can. It is 0 within the span.

    `pivots` is a basis as `eliminated` gives it.
    """
    while row.bit_length() in pivots:
        row ^= pivots[row.bit_length()]
    return row


def add_row(pivots: dict[int, int], row: int) -> bool:
    """Extend a basis by a row. Gives whether the row was independent of it."""
    if row := reduced(pivots, row):
        pivots[row.bit_length()] = row
    return bool(row)


def eliminated(rows: Iterable[int]) -> dict[int, int]:
    """A basis of the span of some rows, as a mapping from each vector's `bit_length` to that vector."""
    pivots: dict[int, int] = {}
    for row in rows:
        add_row(pivots, row)
    return pivots
