"""The plan of one round of sampling, as the plain data that a checkpoint records."""

import itertools
from typing import Any, NamedTuple

from ..._running.blocks import Label


class StratumWork(NamedTuple):
    """What one stratum does in a round: it draws some samples, or it is taken whole."""

    top: int  # the largest n of the stratum's labellings
    samples: int  # the number that it draws; or the number of its orbits, if it is taken whole
    ends: list[int]  # the bounds of its blocks of samples, from 0 on; empty if it is taken whole
    depth: int = 0  # the depth of the walk at which a whole stratum is dealt out to its blocks
    shares: int = 0  # the number of blocks of a whole stratum

    @property
    def sample_labels(self) -> list[Label]:
        return [(self.top, *pair) for pair in itertools.pairwise(self.ends)]


class RoundPlan(NamedTuple):
    """A round of importance sampling."""

    number: int
    key: str  # the key of the job that draws the samples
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
    """The fields of one side's `Path`, and what its runs are for."""

    reference: int
    shares: Any
    guides: Any
    bounds: tuple[int, int]  # the least and the largest total spin that its runs may have
    is_counted: bool  # whether its runs enter the result, or only check another side


class RoundSetting(NamedTuple):
    """How a new round of Markov chains is set up."""

    annealing: int  # the number of moves in which each run is annealed
    wall: int  # the largest total spin of the lower region
    has_wall: bool
    sides: list[SideSetting]


class ChainPlan(NamedTuple):
    """The runs of Markov chains that are to be made next."""

    length: int  # of each run, in moves
    runs: list[int]  # the number of runs for each side
    setting: RoundSetting | None  # the setting of a new round; None if the runs are added to the last one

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
