"""What all samplers have in common: their interface, their diagnostics, and the making of their seeds."""

import abc
import math
from typing import Any, NamedTuple

import numpy as np

from ..._labels.annotations import Array
from ..._running.blocks import digest
from ..._running.run import Run
from ..network.leaves import ContractedTensors, Tensors, VertexTensors
from ..network.network import Network
from .tallies import Tally

FEWEST_EFFECTIVE = 3  # the fewest effective samples whose spread says anything of the error

# Doubts that several samplers may have, in the words of the warning.
ONLY_ZEROS = "no sample had a term that is not zero"
HEAVY_TAILS = "the terms have heavy tails, and a few samples make up the error"

_TABLED = 2e4  # the number of vertices over which the time to build a model's shared table is spread


class Diagnostics(NamedTuple):
    """The figures by which a user judges a sampled result. `SampledSum` explains them."""

    effective_samples: float
    autocorrelation_time: float
    r_hat: float | None
    chains: dict[str, Array]

    @classmethod
    def without_chains(cls, effective_samples: float) -> "Diagnostics":
        """The diagnostics of independent samples, or of an exact sum if their number is inf."""
        return cls(effective_samples, autocorrelation_time=1.0, r_hat=None, chains={})


class Sampler(abc.ABC):
    """A method of sampling that works in rounds. `stopping.converge` runs it."""

    sees_tails = False  # whether its doubts cover the tails of the terms themselves
    patience = 0  # the fewest samples after which a result that may be zero is given up
    samples = 0  # the labellings that it has evaluated or proposed so far
    seconds = 0.0  # the time of those samples on one thread, by a model of the costs and not by a clock
    whole_seconds = math.inf  # a generous estimate of the time after which the sampler would have the exact sum

    @property
    @abc.abstractmethod
    def fewest_samples(self) -> int:
        """The number of samples that the first round needs."""

    @abc.abstractmethod
    def advance(self, run: Run, left: float, wanted: float) -> bool:
        """Run one more round, of at most `left` samples. The work so far should grow by the factor `wanted`.

        Gives False if too few are left, or if the sum is exact.
        """

    @abc.abstractmethod
    def tallies(self) -> list[Tally]:
        """A tally for each cutoff that the sampler serves."""

    @abc.abstractmethod
    def doubts(self) -> list[str]:
        """Reasons why the standard error may be too small."""

    @abc.abstractmethod
    def has_unknown_errors(self) -> list[bool]:
        """Whether so few samples carry each tally that their spread says nothing of its error."""

    @abc.abstractmethod
    def diagnostics(self) -> Diagnostics: ...


def vertex_seconds(network: Network, tensors: Tensors, rows: Array) -> float:
    """The time of one vertex, at spins like those in rows[labelling, face of the simplex]."""
    recipe = network.recipe
    counts = np.mean(np.maximum(1, [recipe.channel_counts(row) for row in rows.tolist()]), axis=0)
    if isinstance(tensors, ContractedTensors):
        return tensors.vertex.seconds(counts.tolist())
    if recipe.accelerator.table_bytes and isinstance(tensors, VertexTensors):
        return recipe.accelerator.table_seconds(rows, tensors.windows, _TABLED) / _TABLED
    return recipe.accelerator.vertex_seconds(float(counts.mean()))


def seed_of(*labels: Any) -> int:
    """A seed of 64 bits that depends on the labels alone, and is the same on every machine."""
    return int(digest(*labels)[:16], 16)
