"""How fast does the Lorentzian self-energy grow with the cutoff?"""

import sys

from matplotlib.figure import Figure

import spinfoam as sf

SMALL = "--small" in sys.argv

model, melon = sf.LorentzianEPRL(gamma=0.1), sf.Triangulation.named("melon")
cutoff, shells = (1, [0, 1]) if SMALL else (5, [0, 2, 5])
limit = model.state_sum(melon, cutoff, boundary=0.5, intertwiners=0, partial=True)
sums = model.state_sum(melon, cutoff, boundary=0.5, intertwiners=0, partial=True, shells=shells)
print(f"At cutoff {cutoff} it is {limit.values[-1]:.3e}, and {shells[-1]} shells give {sums.values[-1, -1]:.3e}")

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots(subplot_kw={"xlabel": "cutoff", "ylabel": "Z"})
axes.plot(limit.cutoffs, limit.values, "ko-", label="the limit")
for count, values in zip(shells, sums.values):
    axes.plot(sums.cutoffs, values, "o-", label=f"{count} shells")
axes.legend()
figure.savefig("self_energy.png")
