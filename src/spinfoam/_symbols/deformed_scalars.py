"""Scalar symbols at a root of unity: in floats where the kernels vouch for them, and otherwise with more bits."""

from collections.abc import Callable
from typing import Any

import gmpy2
import numpy as np

from .._core.base.workspace import Workspace
from .._core.symbols import deformed_scalars
from .._core.symbols.scalars import Symbol
from .._labels.batches import Batch
from .._labels.roots import checked_r, irrational, root_of_unity
from .._results.forms import Collector, Form
from .._results.numbers import BITS_FOR_A_DOUBLE, Real, Surd
from .._running.threads import INLINE, share, thread_count
from .deformed import QNumbers, Summed, resolved

_CHUNK = 4096  # symbols in one task


def _product(value: Real) -> Summed:
    """A value that is a plain product, so that nothing has cancelled in it."""
    return Summed(value, abs(value))


def _loop(q: QNumbers, a: int) -> Summed:
    return _product((-1) ** a * q.number(a + 1) if a < q.r else gmpy2.mpfr(0))


_SUMS: dict[Symbol, Callable[..., Summed]] = {
    Symbol.LOOP: _loop,
    Symbol.THETA: lambda q, *spins: _product(q.theta(*spins)),
    Symbol.TET: QNumbers.tet,
    Symbol.SIXJ: QNumbers.sixj,
}


def evaluate_at_root(name: str, symbol: Symbol, form: Form, batch: Batch, r: Any) -> Any:
    """A symbol at q = exp(iπ/r), for each row of a batch. `name` is what errors call it."""
    r = checked_r(r)
    if form.exact:
        raise irrational(name, r)
    out, root = Collector(name, batch.shape, form), root_of_unity(r)
    assert root is not None

    def entry(n: int, _: object = None) -> Surd:
        spins = [spin for (spin,) in batch.row(n)]
        return resolved(lambda q: _SUMS[symbol](q, *spins), r, form.precision or BITS_FOR_A_DOUBLE, sum(spins))

    if form.precision:
        return out.fill_exactly(entry, None)
    declined: list[int] = []  # the rows for which the kernel gave NaN

    def run(start: int, workspace: Workspace) -> None:
        rows = np.concatenate(batch.rows(start, min(batch.size, start + _CHUNK)), axis=1)
        words = np.zeros((len(rows), 4))
        deformed_scalars.evaluate(root, symbol, rows, words, workspace)
        declined.extend((start + np.flatnonzero(np.isnan(words[:, 0]))).tolist())
        out.put_words(start, np.nan_to_num(words))

    share(run, range(0, batch.size, _CHUNK), INLINE if batch.size == 1 else thread_count(None))
    for n in sorted(declined):
        out.put_exact(n, entry(n))
    return out.result()
