"""The formula of a spin network: a sum of products of 6j symbols, dimensions and signs.

Its **variables** stand for spins, and are numbered from 0. The network's own links come first, then one variable whose
spin is 0, and then the summed ones.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

Triad = tuple[int, int, int]
SixJ = tuple[int, ...]  # six variables, in the order of `wigner_6j`


def triads_of(symbol: SixJ) -> list[Triad]:
    a, b, c, d, e, f = symbol
    return [(a, b, c), (a, e, f), (d, b, f), (d, e, c)]


def rearrangements(symbol: SixJ) -> Iterator[SixJ]:
    """The 24 ways to write one 6j symbol."""
    for columns in itertools.permutations(zip(symbol[:3], symbol[3:])):
        for flips in ((0, 0, 0), (1, 1, 0), (1, 0, 1), (0, 1, 1)):
            upper, lower = zip(*(column[::-1] if flip else column for column, flip in zip(columns, flips)))
            yield upper + lower


class Formula(NamedTuple):
    """A formula as plain data, which a checkpoint can record."""

    given_count: int  # of the variables that are not summed
    nodes: list[Triad]  # of the network, which must couple
    equal_pairs: list[tuple[int, int]]  # of variables that are not summed; the value is 0 unless their spins agree
    symbols: list[SixJ]
    powers: list[int]  # for each variable, the power of its √(2j + 1)
    turns: list[int]  # for each variable, the n of its sign (-1)^(n j), from 0 to 3
    parents: list[tuple[int, int]]  # for each summed variable, two earlier ones that it couples

    @classmethod
    def read(cls, recorded: Sequence[Any]) -> "Formula":
        """A formula from a checkpoint, where JSON has made lists of its tuples."""
        count, nodes, pairs, symbols, powers, turns, parents = recorded
        nodes, pairs, symbols, parents = (list(map(tuple, rows)) for rows in (nodes, pairs, symbols, parents))
        return cls(count, nodes, pairs, symbols, powers, turns, parents)

    @property
    def summed(self) -> range:
        return range(self.given_count, len(self.powers))

    @property
    def triads(self) -> list[Triad]:
        return list(dict.fromkeys([*self.nodes, *(triad for symbol in self.symbols for triad in triads_of(symbol))]))

    def axes_of(self, symbol: SixJ) -> list[int]:
        """The summed variables of one 6j symbol."""
        return [variable for variable in dict.fromkeys(symbol) if variable >= self.given_count]

    def text(self, link_names: Sequence[str]) -> str:
        """The formula as `SpinNetwork.formula` shows it. The summed variables are called x1, x2, …."""
        fresh = (name for n in itertools.count(1) if (name := f"x{n}") not in link_names)
        names = [*link_names, "0", *itertools.islice(fresh, len(self.summed))]
        factors = [f"δ({names[first]}, {names[second]})" for first, second in self.equal_pairs]
        if self.summed:
            factors.append(f"Σ[{', '.join(names[self.given_count :])}]")
        if terms := [name if n == 1 else f"{n} {name}" for name, n in zip(names, self.turns) if n]:
            factors.append(f"(-1)^({' + '.join(terms)})")
        for name, power in zip(names, self.powers):
            if power:
                exponent = "" if power == 2 else f"^({power}/2)" if power % 2 else f"^({power // 2})"
                factors.append(f"(2 {name} + 1){exponent}")
        factors += ["{{{} {} {}; {} {} {}}}".format(*(names[n] for n in symbol)) for symbol in self.symbols]
        return " ".join(factors) or "1"
