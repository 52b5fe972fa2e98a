"""Checks what users pass as spins, and turns it into twice-spins."""

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from .._core.symbols.factorials import LARGEST_TWO_J
from .annotations import Array
from .names import in_order
from .pent import COUNTS

_CHUNK = 1 << 16  # entries checked at a time, so that a huge batch needs no huge temporary
_SLACK = 1e-9  # by which a computed spin may miss an allowed one
_LARGEST_ROUNDED = 1e15  # beyond which a double has next to no digits after its point
_MINUS_SIGNS = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{FULLWIDTH HYPHEN-MINUS}", "-"))


@dataclass(frozen=True)
class Unit:
    """How users write one kind of label: its scale against twice-spins, and which values are allowed."""

    per_label: int  # the twice-spin that the label 1 stands for
    step: int  # between allowed values, in twice-spins
    mend: Callable[[float], str]  # advice for a value that falls between them
    most: int = LARGEST_TWO_J  # the largest twice-spin
    signed: bool = False  # whether it may be negative, as a magnetic number may

    @property
    def largest(self) -> int:
        """The largest allowed label, as users write it."""
        return self.most // self.per_label

    def label(self, twice: int) -> Any:
        """A twice-spin as users write it: as an int if the unit has no fractions, and else as a float."""
        return twice / self.per_label if self.step % self.per_label else twice // self.per_label

    def labels(self, twice: Iterable[int]) -> Array:
        """Some twice-spins as users write them, in an array of the type that `label` gives."""
        if self.step % self.per_label:
            return np.array([spin / self.per_label for spin in twice], float)
        return np.array([spin // self.per_label for spin in twice], int)


def rounded(value: float) -> float:
    """The nearest multiple of one half, if the value is within rounding of it; and otherwise the value itself."""
    nearest = round(2 * value) / 2 if abs(value) < _LARGEST_ROUNDED else value
    return nearest if abs(value - nearest) <= _SLACK else value


def spin_of(twice: int) -> Any:
    """The spin of a twice-spin, as a state holds it: an int, or a float if it is half-whole."""
    return twice / 2 if twice % 2 else twice // 2


def show(twice: float) -> str:
    """A twice-spin, written as a spin."""
    return f"{twice / 2:.10g}"


def _doubling(rule: str) -> Callable[[float], str]:
    """The `mend` of a unit of twice-spins. It states the `rule`, and guesses that an ordinary spin was written."""

    def mend(value: float) -> str:
        if (2 * value).is_integer():
            return f"{rule}, so for spin {value:g} write {2 * value:g}"
        return f"{rule}, so write a whole number, such as {round(value)}"

    return mend


TWICE = Unit(1, 1, _doubling("spinfoam.wigner takes ordinary spins, but spinfoam.recoupling takes twice-spins"))
FACE = Unit(2, 2, _doubling("a face labelled j carries (j/2, j/2), and j is a twice-spin"))
WHOLE = Unit(2, 2, lambda value: f"write a whole number, such as {math.floor(value)} or {math.floor(value) + 1}")
HALF = Unit(2, 1, lambda value: f"write a whole or half-whole number, such as {show(round(2 * value))}")
MAGNETIC = Unit(2, 1, HALF.mend, signed=True)


def number(text: str) -> Decimal | Fraction:
    """The exact value of a text such as 3, 3.000e+00, 0.5 or 1/2."""
    try:
        plain = text.translate(_MINUS_SIGNS)
        value = Fraction(plain.replace(" ", "")) if "/" in text else Decimal(plain)
        float(value)
    except (ArithmeticError, ValueError):
        raise ValueError(f"{text!r} is not a number") from None
    return value


def _as_float(value: Any, name: str) -> float:
    try:
        if isinstance(value, str):
            value = number(value)
        if isinstance(value, bytes | bool | np.bool_ | complex | np.complexfloating):
            raise TypeError
        return float(value)
    except OverflowError:
        return -1e308 if value < 0 else 1e308
    except (TypeError, ValueError):
        raise TypeError(f"{name} holds {value!r}, which is not a spin; write a real number, such as 3") from None


def _numbers(value: object, name: str) -> Array:
    """A user's value as an array of integers or floats, which are not yet checked to be spins."""
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or drop them first")
    ragged = ValueError(f"{name} has rows of different lengths; give every row the same number of spins")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ragged from None
    if array.dtype.kind in "iuf":
        return array
    if array.dtype.kind == "O" and any(isinstance(x, list | tuple | np.ndarray) for x in array.flat):
        raise ragged
    return np.array([_as_float(x, name) for x in array.astype(object).flat]).reshape(array.shape)


def position(name: str, flat: int, shape: tuple[int, ...]) -> str:
    """An entry of an array as a message names it, such as j[2, 0]."""
    return f"{name}[{', '.join(str(n) for n in np.unravel_index(flat, shape))}]" if shape else name


def _complain(where: str, value: Any, unit: Unit) -> ValueError:
    """The error for a value that the unit does not allow. `where` names the entry."""
    double = float(value)
    if not math.isfinite(double):
        mend = "a spin must be finite"
    elif double < 0 and not unit.signed:
        mend = "a spin cannot be negative; write 0 or more"
    elif abs(double) > unit.largest:
        mend = f"that is too large; the largest supported value is {unit.largest:,}"
    else:
        mend = unit.mend(double)
    return ValueError(f"{where} is {value}: {mend}")


def check(value: object, name: str, unit: Unit, width: int | None = None) -> Array:
    """A user's spins as a checked numeric array, still in their `unit`. `name` names them in an error's message.

    The last axis has `width` entries, if that is given. A scalar, or a last axis of length 1, fills it. An array that
    needs no rounding is not copied.
    """
    if width is not None and COUNTS.get(name) == width:
        value = in_order(value, name, name)
    array = _numbers(value, name)
    if width is not None and array.ndim and array.shape[-1] not in (1, width):
        if array.shape != (0,):
            raise ValueError(
                f"{name} has shape {array.shape}; give one number for all, {width} numbers, "
                f"or a batch of shape (..., {width}) or (..., 1)"
            )
        array = array.reshape(0, width)
    least = -unit.largest if unit.signed else 0
    are_on_steps = array.dtype.kind != "f" and unit.per_label % unit.step == 0  # so only their range is in doubt
    if array.size and not (are_on_steps and int(array.min()) >= least and int(array.max()) <= unit.largest):
        is_rounded = False
        for start in range(0, array.size, _CHUNK):
            part = array.flat[start : start + _CHUNK]
            wide = part.astype(np.result_type(part.dtype, np.float64))
            with np.errstate(all="ignore"):
                steps = wide * unit.per_label / unit.step
                nearest = np.rint(steps) * unit.step / unit.per_label
                good = (nearest >= least) & (nearest <= unit.largest) & (abs(wide - nearest) <= _SLACK)
                is_rounded |= bool((wide != nearest).any())
            if not good.all():
                n = int(good.argmin())
                raise _complain(position(name, start + n, array.shape), part[n], unit)
        if is_rounded:
            array = np.asarray(np.rint(2 * array.astype(float)) / 2 + 0.0)
    return array if width is None else np.broadcast_to(array, (*array.shape[:-1], width))


def twice(checked: Array, unit: Unit) -> Array:
    """The twice-spins of an array that `check` gave."""
    if checked.dtype.kind == "f":
        return (checked.astype(np.float64) * unit.per_label).astype(np.intc)
    return checked.astype(np.intc) * np.intc(unit.per_label)


def signs(twice: Array | int) -> Array:
    """(-1)^(twice / 2)."""
    return np.asarray(1 - 2 * (np.asarray(twice) // 2 % 2))


def one(value: object, name: str, unit: Unit = WHOLE) -> int:
    """A single label whose unit has no fractions."""
    if type(value) is int and 0 <= value <= unit.largest:
        return value
    array = check(value, name, unit)
    if array.ndim:
        raise ValueError(f"{name} has shape {array.shape}; give a single number")
    return int(array)


def single_twice(value: object, name: str, unit: Unit) -> int:
    """A single label, as a twice-spin."""
    array = check(value, name, unit)
    if array.ndim:
        raise ValueError(f"{name} has shape {array.shape}; give a single spin")
    return int(twice(array, unit))


def single_row(value: object, name: str, unit: Unit, width: int) -> list[int]:
    """Twice-spins for a function that takes no batches."""
    array = check(value, name, unit, width)
    if array.ndim > 1:
        raise ValueError(f"{name} has shape {array.shape}, but this takes no batch; give one number or {width}")
    return [int(x) for x in twice(array, unit)]


def count(value: Any, name: str, least: int) -> int:
    """A whole number that is not a spin, such as a number of threads."""
    try:
        if not isinstance(value, bool) and operator.index(value) >= least:
            return operator.index(value)
    except TypeError:
        pass
    raise ValueError(f"{name} is {value!r}; write a whole number, {least} or more")
