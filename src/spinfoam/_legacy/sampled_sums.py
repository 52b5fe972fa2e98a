"""Reads the rounds of importance sampling from a checkpoint of commit 075167a, which records no plans.

The labels of its blocks say which samples each round drew, and their order says when a stratum was taken whole.
"""

import math
from collections.abc import Sequence

from .._foams.sampling.rounds import RoundPlan, StratumWork
from .._foams.sampling.strata import Strata, whole_key
from .._foams.sampling.tallies import REPLICATES
from .._running.blocks import Label


def _ends(ranges: Sequence[Label]) -> list[int]:
    """The ends of blocks that cover a stratum's samples. Of two ranges that overlap, the later one counts."""
    kept: list[Label] = []
    for first, stop in reversed(ranges):
        if all(stop <= other_first or other_stop <= first for other_first, other_stop in kept):
            kept.append((first, stop))
    ends = {0, *(end for pair in kept for end in pair)}
    return sorted({*ends, REPLICATES * math.ceil(max(ends) / REPLICATES)})


def former_round(
    fresh: RoundPlan, strata: Strata, tops: Sequence[int], saved: Sequence[tuple[str, Label]], left: float
) -> RoundPlan:
    """The plan that the file's blocks show, for the strata that are still sampled; or `fresh` if that serves.

    `tops` names those strata by their largest spins. `saved` has the job and the label of each block, in the order of
    the file. `left` is the number of samples that the run may still draw.
    """
    own = {label for job, label in saved if job == fresh.key}
    if not own:
        return fresh
    start = next(n for n, (job, _) in enumerate(saved) if job == fresh.key)
    later_rounds = (n for n, (job, label) in enumerate(saved) if n > start and len(label) == 3 and job != fresh.key)
    end = next(later_rounds, len(saved))
    planned = {label for work in fresh.work for label in work.sample_labels}
    is_last = end == len(saved)
    if planned == own or (is_last and (planned < own or planned > own)):
        return fresh
    shares = {job: label[1] for job, label in saved[:end] if len(label) == 2}
    work = []
    for top in tops:
        depths = [depth for depth in range(len(strata.walk.order) + 1) if whole_key(strata, top, depth) in shares]
        if ranges := [label[1:] for job, label in saved if job == fresh.key and label[0] == top]:
            ends = _ends(ranges)
            work.append(StratumWork(top, ends[-1], ends))
        elif depths:
            work.append(StratumWork(top, strata.count(top), [], depths[0], shares[whole_key(strata, top, depths[0])]))
        elif fresh.number == 0:  # every stratum needs some samples
            work += [one for one in fresh.work if one.top == top]
    found = fresh._replace(work=work)
    return found if found.samples <= left else fresh
