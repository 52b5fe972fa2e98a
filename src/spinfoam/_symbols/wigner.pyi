from typing import Any, Literal, TypedDict, overload

from typing_extensions import Unpack

from .._labels.annotations import Floats, Spin, Spins
from .._results.roots import Root

class _FormOptions(TypedDict, total=False):
    exact: bool
    log: bool
    precision: int | None

@overload
def wigner_3j(j1: Spin, j2: Spin, j3: Spin, m1: Spin, m2: Spin, m3: Spin) -> float: ...
@overload
def wigner_3j(j1: Spins, j2: Spins, j3: Spins, m1: Spins, m2: Spins, m3: Spins) -> Floats: ...
@overload
def wigner_3j(j1: Spin, j2: Spin, j3: Spin, m1: Spin, m2: Spin, m3: Spin, *, exact: Literal[True]) -> Root: ...
@overload
def wigner_3j(
    j1: Spins = ...,
    j2: Spins = ...,
    j3: Spins = ...,
    m1: Spins = ...,
    m2: Spins = ...,
    m3: Spins = ...,
    *,
    j_1: Spins = ...,
    j_2: Spins = ...,
    j_3: Spins = ...,
    m_1: Spins = ...,
    m_2: Spins = ...,
    m_3: Spins = ...,
    **form: Unpack[_FormOptions],
) -> Any: ...
@overload
def clebsch_gordan(j1: Spin, j2: Spin, j3: Spin, m1: Spin, m2: Spin, m3: Spin) -> float: ...
@overload
def clebsch_gordan(j1: Spins, j2: Spins, j3: Spins, m1: Spins, m2: Spins, m3: Spins) -> Floats: ...
@overload
def clebsch_gordan(j1: Spin, j2: Spin, j3: Spin, m1: Spin, m2: Spin, m3: Spin, *, exact: Literal[True]) -> Root: ...
@overload
def clebsch_gordan(
    j1: Spins = ...,
    j2: Spins = ...,
    j3: Spins = ...,
    m1: Spins = ...,
    m2: Spins = ...,
    m3: Spins = ...,
    *,
    j_1: Spins = ...,
    j_2: Spins = ...,
    j_3: Spins = ...,
    m_1: Spins = ...,
    m_2: Spins = ...,
    m_3: Spins = ...,
    **form: Unpack[_FormOptions],
) -> Any: ...
@overload
def wigner_6j(j1: Spin, j2: Spin, j3: Spin, j4: Spin, j5: Spin, j6: Spin, *, r: int | None = ...) -> float: ...
@overload
def wigner_6j(j1: Spins, j2: Spins, j3: Spins, j4: Spins, j5: Spins, j6: Spins, *, r: int | None = ...) -> Floats: ...
@overload
def wigner_6j(j1: Spin, j2: Spin, j3: Spin, j4: Spin, j5: Spin, j6: Spin, *, exact: Literal[True]) -> Root: ...
@overload
def wigner_6j(
    j1: Spins = ...,
    j2: Spins = ...,
    j3: Spins = ...,
    j4: Spins = ...,
    j5: Spins = ...,
    j6: Spins = ...,
    prec: int | None = None,
    *,
    j_1: Spins = ...,
    j_2: Spins = ...,
    j_3: Spins = ...,
    j_4: Spins = ...,
    j_5: Spins = ...,
    j_6: Spins = ...,
    r: int | None = ...,
    **form: Unpack[_FormOptions],
) -> Any: ...
@overload
def wigner_9j(j1: Spin, j2: Spin, j3: Spin, j4: Spin, j5: Spin, j6: Spin, j7: Spin, j8: Spin, j9: Spin) -> float: ...
@overload
def wigner_9j(
    j1: Spins, j2: Spins, j3: Spins, j4: Spins, j5: Spins, j6: Spins, j7: Spins, j8: Spins, j9: Spins
) -> Floats: ...
@overload
def wigner_9j(
    j1: Spin, j2: Spin, j3: Spin, j4: Spin, j5: Spin, j6: Spin, j7: Spin, j8: Spin, j9: Spin, *, exact: Literal[True]
) -> Root: ...
@overload
def wigner_9j(
    j1: Spins = ...,
    j2: Spins = ...,
    j3: Spins = ...,
    j4: Spins = ...,
    j5: Spins = ...,
    j6: Spins = ...,
    j7: Spins = ...,
    j8: Spins = ...,
    j9: Spins = ...,
    prec: int | None = None,
    *,
    j_1: Spins = ...,
    j_2: Spins = ...,
    j_3: Spins = ...,
    j_4: Spins = ...,
    j_5: Spins = ...,
    j_6: Spins = ...,
    j_7: Spins = ...,
    j_8: Spins = ...,
    j_9: Spins = ...,
    **form: Unpack[_FormOptions],
) -> Any: ...
@overload
def racah(aa: Spin, bb: Spin, cc: Spin, dd: Spin, ee: Spin, ff: Spin) -> float: ...
@overload
def racah(aa: Spins, bb: Spins, cc: Spins, dd: Spins, ee: Spins, ff: Spins) -> Floats: ...
@overload
def racah(aa: Spin, bb: Spin, cc: Spin, dd: Spin, ee: Spin, ff: Spin, *, exact: Literal[True]) -> Root: ...
@overload
def racah(
    aa: Spins,
    bb: Spins,
    cc: Spins,
    dd: Spins,
    ee: Spins,
    ff: Spins,
    prec: int | None = None,
    **form: Unpack[_FormOptions],
) -> Any: ...
@overload
def gaunt(l_1: Spin, l_2: Spin, l_3: Spin, m_1: Spin, m_2: Spin, m_3: Spin) -> float: ...
@overload
def gaunt(l_1: Spins, l_2: Spins, l_3: Spins, m_1: Spins, m_2: Spins, m_3: Spins) -> Floats: ...
@overload
def gaunt(
    l_1: Spins,
    l_2: Spins,
    l_3: Spins,
    m_1: Spins,
    m_2: Spins,
    m_3: Spins,
    prec: int | None = None,
    *,
    log: bool = False,
    precision: int | None = None,
) -> Any: ...
