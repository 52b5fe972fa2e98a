"""Reduces a closed trivalent graph to a formula, by the graphical method of Yutsis, Levinson and Vanagas.

A node is a 3j symbol of three **ends** of links. Swapping two of them gives (-1)^(j1+j2+j3), and reversing a link gives
(-1)^2j. Each move cuts a few nodes out, along links that all lead away from them, and closes both parts alike:

| cut out | links cut | each part is closed by | the small part is then | further factor |
| --- | --- | --- | --- | --- |
| a bubble | 2 | joining them | a theta, which is 1 | δ(a, b) / (2a + 1) |
| a triangle | 3 | one node | a 6j symbol | |
| one link | 4 | two nodes, with a new link x | a 6j symbol | Σ_x (2x + 1) |

Only the last costs a sum. It is used to shorten the shortest cycles, when there is no bubble or triangle left.
"""

import collections
import itertools
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .formulas import Formula, SixJ, Triad


class End(NamedTuple):
    link: int
    is_first: bool  # whether it has m, while the link's other end has -m

    @property
    def other(self) -> "End":
        return End(self.link, not self.is_first)


# The graph of {j1 j2 j3; j4 j5 j6} with no sign: each node's links in order, and the node at which each link starts.
_TETRAHEDRON = (0, 1, 2), (0, 4, 5), (3, 1, 5), (3, 4, 2)
_STARTS = 1, 2, 3, 2, 3, 1

Bend = tuple[int, frozenset[int]]  # a link of a cycle, and the two that the cycle takes before and after it


class _SplitOff:
    """The factors that the moves have split off so far."""

    def __init__(self, given_count: int) -> None:
        self.given_count = given_count
        self.symbols: list[SixJ] = []
        self.powers = [0] * given_count
        self.turns = [0] * given_count
        self.parents: list[tuple[int, int]] = []
        self._earlier = list(range(given_count))  # for each variable, an earlier one that it equals, or itself

    def new_sum(self, first: int, second: int) -> int:
        """A variable that couples two others, and is summed with its dimension."""
        self.powers.append(2)
        self.turns.append(0)
        self.parents.append((first, second))
        self._earlier.append(len(self._earlier))
        return self._earlier[-1]

    def _earliest(self, variable: int) -> int:
        while self._earlier[variable] != variable:
            variable = self._earlier[variable]
        return variable

    def equate(self, first: int, second: int) -> None:
        """Record that two variables must have the same spin."""
        earlier, later = sorted(map(self._earliest, (first, second)))
        self._earlier[later] = earlier

    def formula(self, nodes: list[Triad]) -> Formula:
        """The finished formula. A summed variable that equals an earlier one is replaced by it, and is not summed."""
        given, zero = range(self.given_count), self.given_count - 1
        summed = [n for n in range(self.given_count, len(self.powers)) if self._earliest(n) == n]
        places = {variable: place for place, variable in enumerate([*given, *summed])}
        final = [places[self._earliest(n)] for n in range(len(self.powers))]
        final = [zero if place == final[zero] else place for place in final]
        powers, turns = [0] * len(places), [0] * len(places)
        for place, power, turn in zip(final, self.powers, self.turns):
            if place != zero:
                powers[place] += power
                turns[place] = (turns[place] + turn) % 4
        pairs = [(n, final[n]) for n in given if final[n] != n]
        symbols = [tuple(final[n] for n in symbol) for symbol in self.symbols]
        parents = [self.parents[n - self.given_count] for n in summed]
        parents = [(final[a], final[b]) for a, b in parents]
        return Formula(self.given_count, nodes, pairs, symbols, powers, turns, parents)


class Reduction:
    """One way to reduce a graph. Where several moves seem equally good, seeded random numbers choose."""

    def __init__(self, nodes: Sequence[Triad], seed: int) -> None:
        """The links are numbered from 0, and each is named twice."""
        self._given = list(nodes)
        self._chance = random.Random(seed)
        self._zero = 3 * len(nodes) // 2  # the variable whose spin is 0, which follows those of the links
        self._factors = _SplitOff(self._zero + 1)
        self._variables = list(range(self._zero))  # of each link
        self._nodes: dict[int, list[End]] = {}
        self._homes: dict[End, int] = {}  # the node at which each end is
        self._numbers = itertools.count()
        for links in nodes:
            ends: list[End] = []
            for link in links:
                first = End(link, is_first=True)
                ends.append(first.other if first in self._homes or first in ends else first)
            self._add_node(ends)

    def _add_node(self, ends: Sequence[End]) -> int:
        node = next(self._numbers)
        self._nodes[node] = list(ends)
        self._homes |= dict.fromkeys(ends, node)
        return node

    def _new_link(self, variable: int) -> int:
        self._variables.append(variable)
        return len(self._variables) - 1

    def _neighbour(self, end: End) -> int:
        return self._homes[end.other]

    def _nodes_of(self, link: int) -> list[int]:
        return [self._homes[End(link, is_first=True)], self._homes[End(link, is_first=False)]]

    def _replace(self, old: End, new: End) -> None:
        ends = self._nodes[self._homes[old]]
        ends[ends.index(old)] = new
        self._homes[new] = self._homes[old]

    def _directed(self, end: End, is_first: bool) -> End:
        """Reverse a link if need be, so that one of its ends is the first or the second. Returns that end."""
        if end.is_first == is_first:
            return end
        here, there = self._homes[end], self._homes[end.other]
        for node in {here, there}:
            self._nodes[node] = [one.other if one.link == end.link else one for one in self._nodes[node]]
        self._homes[end], self._homes[end.other] = there, here
        self._factors.turns[self._variables[end.link]] += 2
        return end.other

    def _reorder(self, node: int, links: Sequence[int]) -> None:
        """Put a node's ends into the order of these links."""
        ends = self._nodes[node]
        wanted = sorted(ends, key=lambda end: (links.index(end.link), not end.is_first))
        if wanted not in (ends[n:] + ends[:n] for n in range(3)):
            for end in ends:
                self._factors.turns[self._variables[end.link]] += 1
        self._nodes[node] = wanted

    def _end_at(self, node: int, link: int) -> End:
        return next(end for end in self._nodes[node] if end.link == link)

    def _shared_links(self, node: int, other: int) -> list[int]:
        return [end.link for end in self._nodes[node] if self._neighbour(end) == other]

    def _leaving(self, nodes: Sequence[int]) -> list[End]:
        """The ends at these nodes whose links lead to other nodes."""
        return [end for node in nodes for end in self._nodes[node] if self._neighbour(end) not in nodes]

    def _remove_theta(self, node: int, other: int) -> None:
        """Remove two nodes that share all three links.

        They give 1 if both have the same order, and all links start at one.
        """
        links = [end.link for end in self._nodes[node]]
        for link in links:
            self._directed(self._end_at(node, link), is_first=True)
        self._reorder(other, links)
        del self._nodes[node], self._nodes[other]

    def _remove_tetrahedron(self, nodes: Sequence[int]) -> None:
        """Remove four nodes that are all joined to each other, and record their 6j symbol."""
        pairs = ([nodes[n] for n, own in enumerate(_TETRAHEDRON) if place in own] for place in range(6))
        links = [self._shared_links(*pair)[0] for pair in pairs]
        for link, start in zip(links, _STARTS):
            self._directed(self._end_at(nodes[start], link), is_first=True)
        for node, places in zip(nodes, _TETRAHEDRON):
            self._reorder(node, [links[place] for place in places])
        self._factors.symbols.append(tuple(self._variables[link] for link in links))
        for node in nodes:
            del self._nodes[node]

    def _cut(self, end: End) -> tuple[End, End]:
        """Cut a link that leaves the small part at this end. Gives the loose ends of that part and of the rest."""
        end = self._directed(end, is_first=True)
        twin = self._new_link(self._variables[end.link])
        self._replace(end, End(twin, is_first=True))
        return End(twin, is_first=False), end

    def _remove_loop(self, node: int) -> None:
        """Remove a node with a loop, and its neighbour.

        The node's third link must have spin 0, so the neighbour does no more than join its other two links.
        """
        (stem,) = self._leaving([node])
        other = self._neighbour(stem)
        self._factors.equate(self._variables[stem.link], self._zero)
        for holder in (node, other):
            first, second = (end for end in self._nodes[holder] if end.link != stem.link)
            self._reorder(holder, [first.link, second.link, stem.link])
            self._factors.powers[self._variables[first.link]] += 1 if first.link == second.link else -1
            if first.link != second.link:
                first, second = self._directed(first, is_first=True), self._directed(second, is_first=True)
                self._replace(first.other, second)
                self._factors.equate(self._variables[first.link], self._variables[second.link])
            del self._nodes[holder]

    def _remove_bubble(self, node: int, other: int) -> None:
        leaving, entering = self._leaving([node, other])
        leaving, entering = self._directed(leaving, is_first=True), self._directed(entering, is_first=False)
        self._factors.equate(self._variables[leaving.link], self._variables[entering.link])
        twin = self._new_link(self._variables[leaving.link])
        self._replace(leaving, End(twin, is_first=True))
        self._replace(entering, End(twin, is_first=False))
        self._replace(leaving.other, entering)
        self._factors.powers[self._variables[twin]] -= 2
        self._remove_theta(node, other)

    def _remove_triangle(self, nodes: Sequence[int]) -> None:
        inner, outer = zip(*map(self._cut, self._leaving(nodes)))
        self._add_node(outer)
        self._remove_tetrahedron([self._add_node(inner), *nodes])

    def _recouple(self, bend: Bend) -> None:
        """Replace a link by one that couples the two links beside it in a cycle, which is then one link shorter."""
        link, beside = bend
        nodes = self._nodes_of(link)
        ends = sorted(self._leaving(nodes), key=lambda end: end.link not in beside)
        variable = self._factors.new_sum(*(self._variables[end.link] for end in ends[:2]))
        closures = []
        for a, b, c, d in zip(*map(self._cut, ends)):
            new = self._new_link(variable)
            closures.append(
                [self._add_node([a, b, End(new, is_first=True)]), self._add_node([End(new, is_first=False), c, d])]
            )
        self._remove_tetrahedron([*closures[0], *nodes])

    def _remove_small_cycle_at(self, node: int) -> bool:
        """Remove one loop, theta, bubble or triangle at a node. Returns False if it has none."""
        neighbours = list(map(self._neighbour, self._nodes[node]))
        other, shared = collections.Counter(neighbours).most_common(1)[0]
        if node in neighbours:
            self._remove_loop(node)
        elif shared == 3:
            self._remove_theta(node, other)
        elif shared == 2:
            self._remove_bubble(node, other)
        else:
            for first, second in itertools.combinations(neighbours, 2):
                if len(self._shared_links(first, second)) == 1:
                    self._remove_triangle([node, first, second])
                    return True
            return False
        return True

    def _cycles_through(self, start: int, longest: int) -> Iterator[list[int]]:
        """The shortest cycles that a search outwards from a node finds, as lists of links, if they are not too long."""
        paths: dict[int, list[int]] = {start: []}
        queue = [start]
        for node in queue:
            if 2 * len(paths[node]) + 1 > longest:
                return
            for end in self._nodes[node]:
                if (other := self._neighbour(end)) not in paths:
                    paths[other] = [*paths[node], end.link]
                    queue.append(other)
                elif len(paths[other]) >= len(paths[node]) and paths[other][0] != paths[node][0]:
                    cycle = [*paths[node], end.link, *reversed(paths[other])]
                    if len(cycle) <= longest:
                        longest = len(cycle)
                        yield cycle

    def _best_bend(self) -> Bend:
        """The recoupling that shortens the most of the shortest cycles."""
        girth, cycles = len(self._nodes), {}
        for node in self._nodes:
            for cycle in self._cycles_through(node, girth):
                girth = len(cycle)
                cycles[frozenset(cycle)] = cycle
        votes: collections.Counter[Bend] = collections.Counter()
        for cycle in (cycle for cycle in cycles.values() if len(cycle) == girth):
            for before, link, after in zip(cycle[-1:] + cycle, cycle, cycle[1:] + cycle):
                ends = self._leaving(self._nodes_of(link))
                # The two links beside this one and the two others give the same move, so name it by one of those pairs.
                beside = {before, after}
                votes[link, frozenset(beside if ends[0].link in beside else {end.link for end in ends} - beside)] += 1
        return max(votes, key=lambda bend: votes[bend] * self._chance.random())

    def formula(self) -> Formula:
        while self._nodes:
            before = len(self._nodes)
            for node in list(self._nodes):
                if node in self._nodes:
                    self._remove_small_cycle_at(node)
            if len(self._nodes) == before:
                self._recouple(self._best_bend())
        return self._factors.formula(self._given)
