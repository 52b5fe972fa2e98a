"""State sums, each as the first call of a process."""

from harness import Cases, Others, heading, measure, row, seconds

SETUP = """
sphere, melon, delta4 = map(sf.Triangulation.named, ("sphere", "melon", "delta4"))
channels = lambda a, b, c, d: (min(a + b, c + d) - max(abs(a - b), abs(c - d))) // 2 + 1
published = {"face": lambda j: 1, "edge": lambda *j: 1 / channels(*j)}
"""
FOAMS: Cases = {
    "BC 4-sphere, cutoff 4": "BC.state_sum(sphere, 4, **published)",
    "BC 4-sphere, cutoff 5": "BC.state_sum(sphere, 5, **published)",
    "BF melon, boundary ½, cutoff 10": "BF.state_sum(melon, 10, boundary=0.5)",
    "EPR melon, boundary 1, cutoff 20": "EPR.state_sum(melon, 20, boundary=1)",
    "FK melon, boundary 1, cutoff 8": "FK.state_sum(melon, 8, boundary=1)",
    "BF 4-sphere, cutoff 1": "BF.state_sum(sphere, 1)",
    "BF Δ4, boundary 1, cutoff 3": "BF.state_sum(delta4, 3, boundary=1)",
    "exact BC 4-sphere, cutoff 2": "BC.state_sum(sphere, 2, exact=True)",
}


def foams(_: Others) -> None:
    heading("state sum", "time", "peak memory")
    for name, call in FOAMS.items():
        result = measure(call, SETUP)
        row(name, seconds(result.seconds), f"{result.memory / 1e6:.0f} MB")
