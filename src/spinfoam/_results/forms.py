"""The forms that a result can take: a double, a sign and logarithm, an mpfr, or a rational."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._labels.annotations import Array
from .._labels.spins import count, position
from .._running.memory import require
from .._running.progress import Advance, Progress, ProgressOption
from .numbers import LEAST_POWER, MOST_POWER, WORDS_BITS, Surd, join, out_of_range, words
from .roots import Root
from .scaled import Scaled
from .wrappers import Estimate, SignedLog

ERROR_COLUMN = 3  # the place of the relative error in a row that `Collector.put_words` takes

_WAY_OUT = "pass log=True for its sign and logarithm, or precision=53 for a gmpy2.mpfr"
_WIDE_BITS = 88  # the most that double-double arithmetic can vouch for
_MOST_BITS = 10**8  # of `precision`
_OBJECT_BYTES = 120  # of a gmpy2 number, besides its digits
_COPIES = 16  # of a long number that are alive while it is worked out
_LOOK_SECONDS = 0.03  # between two looks at the memory, while exact results pile up
_RESERVE = 32e6  # bytes; more than exact results can take between two looks


@dataclass(frozen=True)
class Form:
    """The form that was asked for; by default, a double."""

    exact: bool = False
    log: bool = False
    precision: int | None = None
    roots: bool = False  # whether an exact result is a Root, not a gmpy2.mpq

    def __post_init__(self) -> None:
        if bool(self.exact) + bool(self.log) + (self.precision is not None) > 1:
            raise ValueError("exact, log and precision each choose the form of the result; give only one of them")
        if self.precision is not None:
            object.__setattr__(self, "precision", count(self.precision, "precision", least=2))
            if self.precision > _MOST_BITS:
                raise ValueError(f"precision is {self.precision} bits; write at most 10**8")

    def exactly(self, value: Surd) -> Any:
        """An exact value in the type that users get for exact=True."""
        return Root(*value) if self.roots else value.rational

    @property
    def needs_rationals(self) -> bool:
        """Whether even double-double arithmetic falls short."""
        return self.exact or (self.precision or 0) > _WIDE_BITS


class Collector:
    """Gathers a batch of results in the form that was asked for.

    `what` names the results in messages and on the progress bar. With errors=True, each comes with its relative error.
    """

    def __init__(
        self, what: str, shape: tuple[int, ...], form: Form, errors: bool = False, mend: str = _WAY_OUT
    ) -> None:
        self._what = what
        self._shape = shape
        self._form = form
        self._mend = mend  # advice for a result beyond a double's range
        self._next_look = time.monotonic() + _LOOK_SECONDS
        size = math.prod(shape)
        bytes_each = 8.0 * (1 + errors + form.log) + _OBJECT_BYTES * bool(form.exact or form.precision)
        require("the results", size * bytes_each + (size + _COPIES) * (form.precision or 0) / 8)
        self.values = np.empty(size, object if form.exact or form.precision else float)
        self._logs = np.empty(size if form.log else 0)
        self._errors = np.empty(size) if errors else None

    def put_words(self, start: int, rows: Array) -> None:
        """Store the results from number `start` on, given as rows of (high, low, exponent, relative error)."""
        span = slice(start, start + len(rows))
        high, exponent = rows[:, 0], rows[:, 2]
        bits = self._form.precision
        if bits:
            self.values[span] = [join(row[0], row[1], row[2], bits) for row in rows]
        elif self._form.log:
            self.values[span], self._logs[span] = Scaled(high, exponent).signed_log()
        elif exponent.any():
            power = np.frexp(high)[1] + exponent
            if (outside := (high != 0) & ((power > MOST_POWER) | (power < LEAST_POWER))).any():
                n = int(outside.argmax())
                raise out_of_range(position(self._what, start + n, self._shape), power[n], self._mend)
            self.values[span] = np.ldexp(high, exponent.astype(np.intc))
        else:
            self.values[span] = high
        if self._errors is not None:
            self._errors[span] = np.where(high != 0, rows[:, 3] + 2.0 ** -(bits or 53), 0)

    def mark_lost(self, places: Array) -> None:
        """Give an infinite error to results that were put as zero because they are smaller than their errors."""
        if self._errors is not None:
            self._errors[places] = math.inf

    def _watch_memory(self) -> None:
        """Raise MemoryError if memory is running out, looking only now and then.

        GMP aborts the process when it cannot allocate, and the size of exact results is not known in advance.
        """
        if time.monotonic() > self._next_look:
            require("the next of the exact results", _RESERVE)
            self._next_look = time.monotonic() + _LOOK_SECONDS

    def put_exact(self, n: int, value: Surd) -> None:
        """Store the n-th result from its exact value, which is rounded if the form is not exact."""
        form = self._form
        if form.exact:
            self._watch_memory()
        if form.exact or form.precision:
            self.values[n] = value.real(form.precision) if form.precision else form.exactly(value)
            if self._errors is not None:
                self._errors[n] = 2.0**-form.precision if form.precision and value.rational else 0
        else:
            self.put_words(n, np.array([[*words(value.real(WORDS_BITS)), 0]]))

    def fill_exactly(self, function: Callable[[int, Advance], Surd], progress: ProgressOption = False) -> Any:
        """Compute every result exactly, and return them as `result` does.

        function(n, advance) gives the n-th, and may tell `advance` what fraction of it is done.
        """
        with Progress(progress, len(self.values), self._what) as bar:
            for n in range(len(self.values)):
                advance = bar.part(1)
                self.put_exact(n, function(n, advance))
                advance(1)
        return self.result()

    def result(self) -> Any:
        """The results as users get them: in the batch's shape or as a single number, wrapped as the form asks."""

        def shaped(array: Array) -> Any:
            return array.reshape(self._shape) if self._shape else array.item()

        value = SignedLog(shaped(self.values), shaped(self._logs)) if self._form.log else shaped(self.values)
        return value if self._errors is None else Estimate(value, shaped(self._errors))
