"""How many shells does a Lorentzian vertex need?"""

import sys

from matplotlib.figure import Figure

import spinfoam as sf

SMALL = "--small" in sys.argv

model, most = sf.LorentzianEPRL(gamma=1.2), 8 if SMALL else 30

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots(subplot_kw={"xlabel": "shells", "ylabel": "distance from the limit, over the limit"})
for j in (1,) if SMALL else (1, 2, 4):
    sums = model.vertex(j, j, shells=range(most + 1))
    limit, error = model.vertex(j, j, shells=most, extrapolate=True)
    print(f"At j = {j}, the limit is {limit:.4e} ± {error:.2%}, and {most} shells give {sums[-1] / limit:.1%} of it")
    axes.semilogy(abs(sums / limit - 1), "o-", label=f"j = i = {j}")
axes.legend()
figure.savefig("shells.png")
