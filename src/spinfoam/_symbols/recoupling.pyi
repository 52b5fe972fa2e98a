from typing import Any, Literal, overload

from .._labels.annotations import Array, Floats, Spin, Spins
from .._results.wrappers import SignedLog

@overload
def loop(a: Spin, *, r: int | None = ...) -> float: ...
@overload
def loop(a: Spins, *, r: int | None = ...) -> Floats: ...
@overload
def loop(a: Spins, *, exact: bool = ..., precision: int | None = ..., r: int | None = ...) -> Any: ...
@overload
def theta(a: Spin, b: Spin, c: Spin, *, r: int | None = ...) -> float: ...
@overload
def theta(a: Spins, b: Spins, c: Spins, *, r: int | None = ...) -> Floats: ...
@overload
def theta(a: Spin, b: Spin, c: Spin, *, log: Literal[True]) -> SignedLog[float]: ...
@overload
def theta(
    a: Spins,
    b: Spins,
    c: Spins,
    *,
    exact: bool = ...,
    log: bool = ...,
    precision: int | None = ...,
    r: int | None = ...,
) -> Any: ...
@overload
def tet(a: Spin, b: Spin, e: Spin, c: Spin, d: Spin, f: Spin, *, r: int | None = ...) -> float: ...
@overload
def tet(a: Spins, b: Spins, e: Spins, c: Spins, d: Spins, f: Spins, *, r: int | None = ...) -> Floats: ...
@overload
def tet(a: Spin, b: Spin, e: Spin, c: Spin, d: Spin, f: Spin, *, log: Literal[True]) -> SignedLog[float]: ...
@overload
def tet(
    a: Spins,
    b: Spins,
    e: Spins,
    c: Spins,
    d: Spins,
    f: Spins,
    *,
    exact: bool = ...,
    log: bool = ...,
    precision: int | None = ...,
    r: int | None = ...,
) -> Any: ...
@overload
def sixj(a: Spin, b: Spin, c: Spin, d: Spin, e: Spin, f: Spin, *, r: int | None = ...) -> float: ...
@overload
def sixj(a: Spins, b: Spins, c: Spins, d: Spins, e: Spins, f: Spins, *, r: int | None = ...) -> Floats: ...
@overload
def sixj(a: Spin, b: Spin, c: Spin, d: Spin, e: Spin, f: Spin, *, log: Literal[True]) -> SignedLog[float]: ...
@overload
def sixj(
    a: Spins,
    b: Spins,
    c: Spins,
    d: Spins,
    e: Spins,
    f: Spins,
    *,
    log: bool = ...,
    precision: int | None = ...,
    r: int | None = ...,
) -> Any: ...
@overload
def ninej(a: Spin, b: Spin, c: Spin, d: Spin, e: Spin, f: Spin, g: Spin, h: Spin, i: Spin) -> float: ...
@overload
def ninej(a: Spins, b: Spins, c: Spins, d: Spins, e: Spins, f: Spins, g: Spins, h: Spins, i: Spins) -> Floats: ...
@overload
def ninej(
    a: Spin, b: Spin, c: Spin, d: Spin, e: Spin, f: Spin, g: Spin, h: Spin, i: Spin, *, log: Literal[True]
) -> SignedLog[float]: ...
@overload
def ninej(
    a: Spins,
    b: Spins,
    c: Spins,
    d: Spins,
    e: Spins,
    f: Spins,
    g: Spins,
    h: Spins,
    i: Spins,
    *,
    log: bool = ...,
    precision: int | None = ...,
) -> Any: ...
def sixj_matrix(a: Spin, b: Spin, c: Spin, d: Spin, *, r: int | None = ...) -> tuple[Array, Array, Floats]: ...
