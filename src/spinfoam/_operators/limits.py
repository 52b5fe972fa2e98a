"""A Lorentzian wave function in the limit of many shells."""

from collections.abc import Sequence

from .._foams.limits.attempts import converged
from .._foams.limits.state_sums import LimitStateSum
from .._foams.network.leaves import ContractedTensors
from .._foams.network.network import Network
from .._foams.network.summand import Summand
from .._foams.summing.tables import table_cost
from .._lorentzian.deepening import check_limit
from .._results.forms import Form
from .._running.run import Run
from .building import TITLE, Built, best_way, from_sums, made_ready
from .mirrors import MirroredNetwork


def _vertex_seconds(summand: Summand) -> float:
    """The time of all the vertices on one thread, which is what further shells add to."""
    network = Network(summand, summand.given, exact=False)
    contracted_vertices = [
        leaf.tensors.vertex.seconds(network.most_channels(leaf.faces))
        for leaf in network.leaves
        if isinstance(leaf.tensors, ContractedTensors)
    ]
    return table_cost(network).seconds + sum(contracted_vertices) * (1 + summand.top * bool(summand.summed))


def built_in_the_limit(summand: Summand, counts: Sequence[int], run: Run) -> MirroredNetwork:
    """The network of a wave function, as `built` gives it, but with shells added until their limit meets `rtol`."""
    summand = made_ready(summand, counts, run)
    limit = LimitStateSum(summand, partial=False, form=Form(log=True))
    if limit.is_sampled(run):
        return from_sums(limit.result(run).value)

    def attempt(summand: Summand, run: Run) -> Built:
        return best_way(summand, counts, run).make(run)

    network, errors = converged(summand, run, attempt, _vertex_seconds)
    check_limit(TITLE, errors, run.rtol)
    return network
