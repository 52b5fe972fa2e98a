from typing import Any, Literal, overload

from .._labels.annotations import Array, Floats, Spin, Spins
from .._results.wrappers import SignedLog

@overload
def loop(a: Spin) -> float: ...
@overload
def loop(a: Spins) -> Floats: ...
@overload
def loop(a: Spins, *, exact: bool) -> Any: ...
@overload
def theta(a: Spin, b: Spin, c: Spin) -> float: ...
@overload
def theta(a: Spins, b: Spins, c: Spins) -> Floats: ...
@overload
def theta(a: Spin, b: Spin, c: Spin, *, log: Literal[True]) -> SignedLog[float]: ...
@overload
def theta(a: Spins, b: Spins, c: Spins, *, exact: bool = ..., log: bool = ..., precision: int | None = ...) -> Any: ...
@overload
def tet(a: Spin, b: Spin, e: Spin, c: Spin, d: Spin, f: Spin) -> float: ...
@overload
def tet(a: Spins, b: Spins, e: Spins, c: Spins, d: Spins, f: Spins) -> Floats: ...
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
) -> Any: ...
@overload
def sixj(a: Spin, b: Spin, c: Spin, d: Spin, e: Spin, f: Spin) -> float: ...
@overload
def sixj(a: Spins, b: Spins, c: Spins, d: Spins, e: Spins, f: Spins) -> Floats: ...
@overload
def sixj(a: Spin, b: Spin, c: Spin, d: Spin, e: Spin, f: Spin, *, log: Literal[True]) -> SignedLog[float]: ...
@overload
def sixj(
    a: Spins, b: Spins, c: Spins, d: Spins, e: Spins, f: Spins, *, log: bool = ..., precision: int | None = ...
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
def sixj_matrix(a: Spin, b: Spin, c: Spin, d: Spin) -> tuple[Array, Array, Floats]: ...
