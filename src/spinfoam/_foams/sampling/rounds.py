"""The plan of one round of sampling, as the plain data that a checkpoint records."""

import itertools
from typing import Any, NamedTuple

from ..._running.blocks import Label


class StratumWork(NamedTuple):
    """What one stratum does in a round: it draws some samples, or it is taken whole."""

    top: int
    samples: int  # that it draws; or its orbits, if it is taken whole
    ends: list[int]  # of its blocks of samples, from 0 on; empty if it is taken whole
    depth: int = 0  # of the walk, at which a whole stratum is dealt out
    shares: int = 0  # the blocks of a whole stratum

    @property
    def sample_labels(self) -> list[Label]:
        return [(self.top, *pair) for pair in itertools.pairwise(self.ends)]


class RoundPlan(NamedTuple):
    """A round of importance sampling."""

    number: int
    key: str  # of the job that draws the samples
    learns: bool  # whether the proposal is to learn from them
    work: list[StratumWork]

    @classmethod
    def read(cls, recorded: Any) -> "RoundPlan":
        number, key, learns, work = recorded
        return cls(number, key, learns, list(itertools.starmap(StratumWork, work)))

    @property
    def samples(self) -> int:
        return sum(work.samples for work in self.work)


class SideSetting(NamedTuple):
    """A `Path`, and what its runs are for."""

    reference: int
    shares: Any
    guides: Any
    bounds: tuple[int, int]  # on the total spin
    is_counted: bool


class RoundSetting(NamedTuple):
    annealing: int  # moves of each run
    wall: int
    has_wall: bool
    sides: list[SideSetting]


class ChainPlan(NamedTuple):
    """Some runs of Markov chains."""

    length: int  # of each run, in moves
    runs: list[int]  # of each side
    setting: RoundSetting | None  # of a new round; None if the runs are added to the last one

    @classmethod
    def read(cls, recorded: Any) -> "ChainPlan":
        length, runs, setting = recorded
        if setting is not None:
            annealing, wall, has_wall, sides = setting
            setting = RoundSetting(annealing, wall, has_wall, list(itertools.starmap(SideSetting, sides)))
        return cls(length, runs, setting)

    @property
    def moves(self) -> int:
        return self.length * sum(self.runs)
