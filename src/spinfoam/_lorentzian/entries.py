"""The single entries of boosters that a user asks for."""

import collections

import numpy as np

from .._labels.annotations import Array
from .._labels.batches import Batch
from .._labels.coupling import channels
from .._labels.spins import position, show, signs
from .._running.memory import require
from .._running.run import Run
from .boosters import Legs, boosters
from .representations import Representations
from .shells import check_range

_ROW_BYTES = 150  # of working memory, for each row of a batch


def booster_entries(representations: Representations, batch: Batch, run: Run) -> Array:
    """The booster at each row (j, l, i, k) of a batch. Rows with the same j and l are entries of one matrix."""
    require("this batch", _ROW_BYTES * batch.size)
    j, ls, i, k = batch.rows(0, batch.size)
    if (wrong := np.flatnonzero((ls < j) | ((ls - j) % 2 == 1))).size:
        where = position("l", int(wrong[0]), (*batch.shape, 4))
        raise ValueError(
            f"{where} is {show(ls.flat[wrong[0]])}, on a face with j = {show(j.flat[wrong[0]])}; "
            "write j plus a whole number, 0 or more"
        )
    check_range(representations, int(j.max(initial=0)), int((ls - j).max(initial=0)) // 2)
    groups = collections.defaultdict(list)
    for n in range(batch.size):
        groups[tuple(j[n].tolist()), tuple(ls[n].tolist())].append(n)
    values = np.zeros(batch.size)
    with run.bar(len(groups), "boosters") as bar:
        for (faces, boosted), rows in groups.items():
            legs = Legs(faces, tuple(range(spin, spin + 1, 2) for spin in boosted))
            live = [n for n in rows if int(i[n, 0]) in channels(*faces) and int(k[n, 0]) in channels(*boosted)]
            if live:
                outer, inner = i[live, 0], k[live, 0]
                every = range(outer.min(), outer.max() + 1, 2)
                matrix = boosters(representations, legs, every, run.threads)[0, ..., 0, 0, 0]
                places = (outer - outer.min()) // 2, (inner - legs.channels[0]) // 2
                values[live] = signs(outer - inner) * matrix[places]
            bar.add(1)
            bar.show()
    return values.reshape(batch.shape)
