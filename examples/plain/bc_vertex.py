"""The Barrett-Crane vertex, by the method of Christensen and Egan (gr-qc/0110045).

The vertex is the square of the 15j symbol, summed over its channels. With both ladders written out, each pair of
their spins (m, n) gives the trace of five matrices. That is O(j²) traces of O(j³) each.
"""

import math

from ladder import NODES, Spins, ladder, windows


def bc_vertex(j: Spins) -> float:
    """`spinfoam.BC().vertex(j)`, for ten twice-spins."""
    ms, rungs = ladder(j)
    spans = [windows(j, m) for m in ms]
    terms = []
    for x, m in enumerate(ms):
        for y, n in enumerate(ms[: x + 1]):
            shared = [slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(spans[x], spans[y])]
            steps = []
            for node in NODES:
                rows, columns = shared[(node + 1) % 5], shared[node]
                steps.append(rungs[node][x, rows, columns] * rungs[node][y, rows, columns])
            trace = ((steps[4] @ steps[3]) * (steps[2] @ steps[1] @ steps[0]).T).sum()
            copies = 1 if m == n else 2  # the pair (n, m) has the same trace
            terms.append(copies * (m + 1) * (n + 1) * trace)
    return (-1) ** sum(j) * math.fsum(terms)


if __name__ == "__main__":
    print("The BC vertex with all twice-spins 2:", bc_vertex([2] * 10), "which is 307/1500")
