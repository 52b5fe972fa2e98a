"""Fits the table of _lorentzian/tails.py, so that the first shells of many vertices foretell the later ones.

python tests/support/limit_fit.py FOLDER

It needs PyTorch. The sums over shells take half an hour, and are kept in the folder. limit_sweep.py checks the result
on other vertices.
"""

import sys
from unittest import mock

import numpy as np
import torch
from limit_cases import TRAINING, case, gauge_of, sums_of

from spinfoam._lorentzian import limit, tails
from spinfoam._lorentzian.shells import Shells

COUNTS = 7, 9, 11, 15, 19, 23  # of the shells that are taken as known
FEWEST_LATER = 4
DEGREES = 20  # of freedom, of the Student distribution whose likelihood is raised
RIDGE = torch.tensor([0] + [8e-3] * 7 + [5e-4])  # holds each coefficient near its first guess
STEPS = 400
TRAITS = 9
MISSED = 0.004  # the share of the errors that may pass their claims; it is low since a reference shares their error
NODES, SHARES = (torch.tensor(array) for array in limit._gauss_rule())
FIRST_GUESS = tails.Shape(
    shift=[1],
    onset=[1.6],
    per_power=[-0.7],
    per_square=[0.2],
    per_gap=[-2],
    wave_rate=[0.5, 0.9, 0, 0, 0, 0.8],
    fading_size=[-0.7, 0, 0, 0, 0, 0, 0, 0.8],
    fading_power=[1.3],
    lasting_size=[-3, 0.7],
    alternating_size=[-7],
    rough_size=[-5.7, 0.9],
    rough_power=[1.3],
    recency=[0],
    caution=[1.2],
    caution_growth=[0],
)


def vertices(folder):
    """The representations, the turned twice-spins and the sums over shells of each that is not zero."""
    for seed in TRAINING:
        own, sums = case(seed), sums_of(seed, folder)
        twice_j = [int(2 * spin) for spin in own.j]
        if sums[-1]:
            yield (
                own.model._representations,
                Shells.checked(0, gauge_of(seed)).for_vertex(twice_j).turned_faces(twice_j),
                sums,
            )


def batches(found):
    """For each number of shells: the scaled traits, the imbalances, and the real and imaginary parts of the terms."""
    for length in sorted({len(sums) for *_, sums in found}):
        some = [
            (tails.Traits.of(representations, j), np.diff(sums) / sums[-1])
            for representations, j, sums in found
            if len(sums) == length
        ]
        rows = [(traits.scaled(), [traits.imbalance], np.stack([t.real, t.imag], axis=-1)) for traits, t in some]
        yield [torch.tensor(np.array(column, float)) for column in zip(*rows)]


def forecasts(shape, whole, with_rest, rest_variance, terms, count):
    """From `count` shells: the surprises, their deviations, and the misses and squared claims of two forecasts.

    One is of the later terms that are known. The other adds the rest, and its miss lacks their true sum.
    """
    known, later = slice(limit.truncations_needed(count)[0], count), slice(count, terms.shape[1])
    lower = torch.linalg.cholesky(whole[:, known, known] * (1 + 1e-13 * torch.eye(count - known.start)))
    surprises = torch.linalg.solve_triangular(lower, terms[:, known], upper=False)
    weights = limit.surprise_weights(shape, count, torch.arange(limit.SURPRISES))
    scale = (weights * (surprises[:, -limit.SURPRISES :] ** 2).sum(2)).sum(1)
    near, near_variance = whole[:, known, later].sum(2), whole[:, later, later].sum((1, 2))
    far_variance = near_variance + 2 * with_rest[:, later].sum(1) + rest_variance
    found = []
    for covariances, variance in ((near, near_variance), (near + with_rest[:, known], far_variance)):
        gains = torch.linalg.solve_triangular(lower, covariances[..., None], upper=False)
        left = (variance * (1 + 1e-13) - (gains**2).sum((1, 2))).abs()
        found.append(((gains * surprises).sum(1) - terms[:, later].sum(1), left * scale))
    return surprises, lower.diagonal(0, 1, 2), found


def student(misses, squared_claims):
    squares = 9 * (misses**2).sum(1) / squared_claims
    return (squared_claims.log() + (DEGREES + 1) * (squares / DEGREES).log1p()).sum() / 2


def loss(table, batch):
    """Minus the logarithm of the likelihoods of the last terms, and of both forecasts from each count.

    The limit from all the shells stands in for the true one.
    """
    scaled, imbalances, terms = batch
    shape, top = tails.Shape(*(scaled @ table.T).T[:, :, None]), terms.shape[1]
    start = top + 0.5 + shape.shift.exp()
    shells = torch.cat([torch.arange(1.0, top + 1).expand(len(terms), -1), start / NODES - shape.shift.exp()], 1)
    whole, sum_rule = tails.covariance(shape, imbalances, shells), start * SHARES / NODES**2
    with_rest = (whole[:, :, top:] * sum_rule[:, None]).sum(2)
    given = shape, whole, with_rest, (with_rest[:, top:] * sum_rule).sum(1), terms
    surprises, deviations, (_, (rest, doubt)) = forecasts(*given, top)
    last = (surprises[:, -8:] ** 2).sum(2).mean(1).log() / 2 + deviations[:, -8:].log().mean(1)
    total = 0
    for count in (count for count in COUNTS if count + FEWEST_LATER <= top):
        *_, (near, (far, squared_claim)) = forecasts(*given, count)
        total += student(*near) + student(far - rest.detach(), squared_claim + doubt.detach()) + last.sum() / 2
    return total


@mock.patch.multiple(tails, exp=torch.exp, log=torch.log)
@mock.patch.multiple(limit, exp=torch.exp)
def fitted(every):
    first = torch.tensor([[*row, *[0] * (TRAITS - len(row))] for row in FIRST_GUESS], dtype=float)
    table, count = first.clone().requires_grad_(), sum(len(scaled) for scaled, *_ in every) * len(COUNTS)
    optimizer = torch.optim.Adam([table], 0.04)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, STEPS)
    for _ in range(STEPS):
        optimizer.zero_grad()
        (sum(loss(table, batch) for batch in every) / count + (RIDGE * (table - first) ** 2).sum()).backward()
        optimizer.step()
        schedule.step()
    return table.detach().numpy().round(3)


def margin(found, counts):
    """The logarithm of the factor that the claims need, against the limit from all the shells."""
    ratios = []
    for representations, j, sums in found:

        def at(count, representations=representations, j=j, sums=sums):
            return limit.best_fit(limit.fits(sums[limit.truncations_needed(count)], count, representations, j))

        reference, _ = at(len(sums) - 1)
        ratios += [abs(value - reference) / claim for value, claim in map(at, counts)]
    return np.log(np.quantile(ratios, 1 - MISSED))


if __name__ == "__main__":
    torch.set_default_dtype(torch.float64)
    found = list(vertices(sys.argv[1]))
    tails.TABLE = table = fitted(list(batches(found)))
    few, many = margin(found, range(7, 13)), margin(found, range(13, 20))
    growth = (many - few) / np.log(16 / 9.5)
    table[-2:, 0] += few + growth * np.log(11 / 9.5), growth
    for name, row in zip(tails.Shape._fields, table):
        print(f"[{', '.join(f'{number:.3f}' for number in row)}],  # {name}")
