"""What the two methods of sampling have in common."""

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

FEWEST_EFFECTIVE = 3  # samples whose spread says anything

_TABLED = 2e4  # vertices, among which a model with a table is taken to share its setting up


class Diagnostics(NamedTuple):
    effective_samples: float
    autocorrelation_time: float
    r_hat: float | None
    chains: dict[str, Array]


class Sampler(abc.ABC):
    sees_tails = False  # whether its doubts cover the tails of the terms themselves
    patience = 0  # the fewest samples after which a result that may be zero is given up
    samples = 0  # that it has evaluated or proposed
    seconds = 0.0  # that its samples would take one thread, by a model and not by a clock
    whole_seconds = math.inf  # after which it would have the exact sum

    @property
    @abc.abstractmethod
    def fewest_samples(self) -> int:
        """The number of samples that the first round needs."""

    @abc.abstractmethod
    def advance(self, run: Run, left: float, wanted: float) -> bool:
        """One more round, of at most `left` samples. The work so far should grow by the factor `wanted`.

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
    """The time of one vertex whose ten spins are like some rows."""
    recipe = network.recipe
    counts = np.mean(np.maximum(1, [recipe.channel_counts(row) for row in rows.tolist()]), axis=0)
    if isinstance(tensors, ContractedTensors):
        return tensors.vertex.seconds(counts.tolist())
    if recipe.accelerator.table_bytes and isinstance(tensors, VertexTensors):
        return recipe.accelerator.table_seconds(rows, tensors.windows, _TABLED) / _TABLED
    return recipe.accelerator.vertex_seconds(float(counts.mean()))


def seed_of(*labels: Any) -> int:
    return int(digest(*labels)[:16], 16)
