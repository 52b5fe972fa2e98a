"""Which twice-spins can couple. _core/foam/coupling.pxd is the compiled twin of `CouplingRule`."""

from collections.abc import Sequence
from typing import NamedTuple

_NO_BOUND = 1 << 30


def couple(a: int, b: int) -> range:
    """The twice-spins that a and b can couple to."""
    return range(abs(a - b), a + b + 1, 2)


def couples(a: int, b: int, c: int) -> bool:
    return c in couple(a, b)


def meet(x: range, y: range) -> range:
    """The common part of two ranges in steps of two."""
    return range(0) if (x.start - y.start) % 2 else range(max(x.start, y.start), min(x.stop, y.stop), 2)


def channels(a: int, b: int, c: int, d: int = 0) -> range:
    """The twice-spins that couple both (a, b) and (c, d). Three spins have one channel if they couple."""
    if (a + b + c + d) % 2:
        return range(0)
    return range(max(abs(a - b), abs(c - d)), min(a + b, c + d) + 1, 2)


class CouplingRule(NamedTuple):
    """What can meet on a tetrahedron of a foam: three or four twice-spins that obey the rules of SU(2).

    A root of unity adds a bound on the sum of any three twice-spins that couple.
    """

    largest_sum: int = _NO_BOUND

    @property
    def largest_spin(self) -> int | None:
        """The largest twice-spin that can couple at all, if there is one."""
        return None if self.largest_sum == _NO_BOUND else self.largest_sum // 2

    def channels(self, spins: Sequence[int]) -> range:
        every = channels(*spins)
        if self.largest_sum == _NO_BOUND:
            return every
        return range(every.start, min(every.stop, self.largest_sum + 1 - max(sum(spins[:2]), sum(spins[2:]))), 2)

    def excess(self, spins: Sequence[int]) -> int:
        """The amount by which twice-spins with an even sum are too far apart, or too large, to couple; 0 if they do."""
        a, b, c, d = (*spins, 0)[:4]
        least, most = max(abs(a - b), abs(c - d)), min(a + b, c + d, self.largest_sum - max(a + b, c + d))
        return max(0, least - most)
