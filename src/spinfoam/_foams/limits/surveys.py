"""Estimates the error that the shells leave in a foam that chains sample, from a few of its vertices.

A chain would sample the fits as one more index, and its noise would drown their differences.
"""

import math

import numpy as np

from ..._labels.graphs import pick
from ..._labels.pent import node_channels
from ..._results.wrappers import RelativeErrors
from ..._running.run import Run
from ..network.network import Network
from ..network.parities import Cycles
from ..network.steep import Steepness
from ..network.summand import Summand
from ..sampling.starts import allowed_spins, find_starts

_SURVEYED = 6  # the most vertices of each labelling that are computed
_NO_WINDOWS = (None,) * 5


class TailSurvey:
    """The vertices of two labellings that couple: one near the smallest spins, and one near the largest."""

    def __init__(self, summand: Summand, network: Network) -> None:
        labellings = [network.least_spins]
        if summand.summed:
            cycles = Cycles(network, summand.skeleton.round_edges())
            starts = find_starts(network, cycles, allowed_spins(network, summand.top), Steepness(summand))
            labellings = [starts.empty.tolist(), starts.full.tolist()]
        simplices = network.simplices[:: math.ceil(len(network.simplices) / _SURVEYED)]
        found = ([pick(spins, faces) for faces in simplices] for spins in labellings)
        self._vertices = [[j for j in some if all(node_channels(j))] for some in found]
        self._rows = list(dict.fromkeys(j for some in self._vertices for j in some))

    def errors(self, summand: Summand, run: Run) -> RelativeErrors:
        """The error of the worse surveyed labelling, if the tail errors of all its vertices add up."""
        relative = {}
        for j, (fitted, _) in zip(self._rows, summand.recipe.accelerator.shared_vertices(self._rows, _NO_WINDOWS, run)):
            limit, error = summand.recipe.variants.best_fit(fitted)
            relative[j] = error / (abs(limit).max() or 1)
        means = [np.mean([relative[j] for j in some]) for some in self._vertices if some]
        return RelativeErrors(0, float(len(summand.foam) * max(means, default=0)))

    def seconds(self, summand: Summand) -> float:
        """The time of the surveyed vertices on one thread."""
        return summand.recipe.accelerator.table_seconds(np.array(self._rows), _NO_WINDOWS, len(self._rows))
