"""The order in which to multiply a network's tensors, two at a time."""

import functools
import heapq
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

from opt_einsum import paths

from ..._core.foam.annealing import Tree

Product = tuple[int, int, list[int]]  # two tensors by number, the leaves first, and the indices of their product
Lengths = Mapping[int, float]  # of each index

_LARGEST = 1e200  # of a size, so that costs stay finite
_ROUNDED_UP = 1.01  # by which a product may exceed its host, since the lengths are only means
_MOST_HOLDERS = 100  # of one index, among which a small tensor looks for a host


def size(indices: Iterable[int], lengths: Lengths) -> float:
    """The number of entries of a tensor with these indices."""
    return min(math.prod((lengths[index] for index in sorted(indices)), start=1.0), _LARGEST)


class Pairing:
    """Tensors that are being multiplied in pairs."""

    def __init__(self, axes: Sequence[list[int]], output: list[int], lengths: Lengths) -> None:
        self.steps: list[Product] = []
        self.left = dict(enumerate(axes))  # the tensors that are not yet used
        self._next = len(axes)
        self._output = dict.fromkeys(output)
        self._lengths = lengths
        self._holders: dict[int, dict[int, None]] = {}
        for number, indices in self.left.items():
            for index in indices:
                self._holders.setdefault(index, {})[number] = None

    def _result(self, first: int, second: int) -> list[int]:
        """The indices of the product of two tensors: those that the output or a third tensor still needs."""
        if len(self.left) == 2:
            return list(self._output)
        kept = []
        for index in dict.fromkeys(self.left[first] + self.left[second]):
            holders = self._holders[index]
            if index in self._output or len(holders) > (first in holders) + (second in holders):
                kept.append(index)
        return kept

    def join(self, first: int, second: int) -> int:
        """Multiply two tensors, and return the number of their product."""
        kept = self._result(first, second)
        self.steps.append((first, second, kept))
        for number in (first, second):
            for index in self.left.pop(number):
                del self._holders[index][number]
        for index in kept:
            self._holders[index][self._next] = None
        self.left[self._next] = kept
        self._next += 1
        return self._next - 1

    def _can_host(self, host: int, guest: int) -> bool:
        """Whether the tensor `host` grows no larger when the tensor `guest` is multiplied into it."""
        own, foreign = self.left[host], self.left[guest]
        if len(foreign) > len(own) or len({*foreign} - {*own}) > 2:
            return False
        result = self._result(guest, host)
        return len(result) <= len(own) and size(result, self._lengths) <= _ROUNDED_UP * size(own, self._lengths)

    def _likely_hosts(self, guest: int) -> set[int]:
        """The tensors that have all of a guest's indices, or with which it would sum over one.

        No other can host it, unless some index is neither shared nor kept.
        """
        holders = sorted((self._holders[index] for index in self.left[guest]), key=len)
        with_all = {host for host in holders[0] if all(host in some for some in holders[1:])}
        return with_all.union(*(some for some in holders if len(some) == 2))

    def absorb_small(self, most_holders: int | None = _MOST_HOLDERS) -> None:
        """Put each small tensor into a neighbour that it does not enlarge."""
        waiting = sorted(self.left, key=lambda number: size(self.left[number], self._lengths))
        are_shared = all(len(some) > 1 or index in self._output for index, some in self._holders.items())
        size_of = functools.cache(lambda number: size(self.left[number], self._lengths))
        for guest in waiting:
            holders = (itertools.islice(self._holders[index], most_holders) for index in self.left.get(guest, ()))
            hosts = set(itertools.chain(*holders)) - {guest}
            if hosts and are_shared and len(self.left) > 2:
                hosts &= self._likely_hosts(guest)
            for host in sorted(hosts, key=lambda host: (size_of(host), host)):
                if self._can_host(host, guest):
                    waiting.append(self.join(host, guest))
                    break

    def join_greedily(self) -> None:
        """Join all tensors but the scalars, in the order that opt_einsum finds."""
        numbers = [number for number, indices in self.left.items() if indices]
        if len(numbers) < 2:
            return
        sizes = {index: max(2, round(length)) for index, length in self._lengths.items()}
        for chosen in paths.auto([frozenset(self.left[n]) for n in numbers], frozenset(self._output), sizes):
            first, *others = [numbers.pop(place) for place in sorted(chosen, reverse=True)]
            for other in others:
                first = self.join(first, other)
            numbers.append(first)

    def join_annealed(self, sweeps: int, seed: int) -> None:
        """Join the tensors that have indices, in an order that annealing finds from the greedy one."""
        numbers = [number for number, indices in self.left.items() if indices]
        if len(numbers) < 3:
            return self.join_greedily()
        axes = [self.left[number] for number in numbers]
        greedy = Pairing(axes, list(self._output), self._lengths)
        greedy.join_greedily()
        every = axes + [kept for *_, kept in greedy.steps]
        pairs = Tree(every, [step[:2] for step in greedy.steps], self._lengths, seed).anneal(sweeps)
        from_the_root = [len(every) - 1]
        for product in from_the_root:
            from_the_root += [factor for factor in pairs[product - len(axes)] if factor >= len(axes)]
        made = dict(enumerate(numbers))
        for product in reversed(from_the_root):
            made[product] = self.join(*(made[factor] for factor in pairs[product - len(axes)]))
        return None

    def join_scalars(self, depths: Sequence[int]) -> None:
        """Join the scalars, and then those with the one other tensor.

        The leaves with the smallest `depths` go first.
        """
        depths = _depths(depths, self.steps)
        waiting = sorted((len(indices), depths[number], number) for number, indices in self.left.items())
        while len(waiting) > 1:
            (_, first_depth, first), (_, second_depth, second) = heapq.heappop(waiting), heapq.heappop(waiting)
            product = self.join(first, second)
            heapq.heappush(waiting, (len(self.left[product]), max(first_depth, second_depth), product))


def _depths(of_leaves: Sequence[int], steps: Sequence[Product]) -> list[int]:
    depths = list(of_leaves)
    for left, right, _ in steps:
        depths.append(max(depths[left], depths[right]))
    return depths


def contraction_order(
    axes: Sequence[list[int]], output: list[int], lengths: Lengths, depths: Sequence[int], sweeps: int, seed: int
) -> tuple[list[Product], list[int]]:
    """The products that contract a network, sorted by their depths, and those depths.

    A product's depth is the largest among its leaves. `sweeps` of annealing improve on the greedy order.
    """
    products = Pairing(axes, output, lengths)
    products.absorb_small()
    if sweeps:
        products.join_annealed(sweeps, seed)
    else:
        products.join_greedily()
    products.join_scalars(depths)
    every = _depths(depths, products.steps)
    order = [*range(len(axes)), *sorted(range(len(axes), len(every)), key=every.__getitem__)]
    numbers = {old: new for new, old in enumerate(order)}
    steps = [products.steps[old - len(axes)] for old in order[len(axes) :]]
    return [(numbers[left], numbers[right], kept) for left, right, kept in steps], sorted(every[len(axes) :])
