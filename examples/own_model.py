"""Does a heat kernel on the intertwiners tame the divergence of BF?"""

import functools
import sys

import numpy as np
from matplotlib.figure import Figure

import spinfoam as sf

SMALL = "--small" in sys.argv


def damped_vertex(j, time):
    """BF's vertex, with the factor exp(-time i (i + 1)) on each of its five intertwiners."""
    values, axes = sf.BF().vertex_tensor(j, normalized=True)
    dampings = [np.exp(-time * i * (i + 1)) for i in axes]
    return values * functools.reduce(np.multiply.outer, dampings)


melon, cutoff = sf.Triangulation.named("melon"), 1 if SMALL else 4

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots(subplot_kw={"xlabel": "cutoff", "ylabel": "Z of the melon"})
for time in (0, 0.02, 0.1, 0.5):
    model = sf.CustomModel(functools.partial(damped_vertex, time=time))
    sums = model.state_sum(melon, cutoff, boundary=0.5, intertwiners=0, partial=True)
    print(f"With time {time}, the last half step of the cutoff multiplies Z by {sums.values[-1] / sums.values[-2]:.2f}")
    axes.semilogy(sums.cutoffs[1:], sums.values[1:], "o-", label=f"time {time}")
axes.legend()
figure.savefig("own_model.png")
