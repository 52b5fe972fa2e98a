"""Users' own models and weights, beside the library's own sums."""

from harness import Others, heading, in_new_process, measure, row, seconds

SETUP = """
melon, sphere = map(sf.Triangulation.named, ("melon", "sphere"))
asked = []

def bf(j):
    asked.append(j)
    return BF.vertex_tensor(j, normalized=True).values

def function_seconds():
    spins, start = list(asked), time.perf_counter()
    for j in spins:
        bf(j)
    return time.perf_counter() - start
"""
ON_MELON = "state_sum(melon, 6, boundary=0.5)"
WEIGHTS = {
    "none": "",
    "a symmetric `vertex`": ", vertex=lambda j: 1 / (1 + sum(j))",
    "a `vertex` with no symmetry": ", vertex=lambda j: 1 / (1 + j[1] + 2 * j[2] + 4 * j[6])",
    "a complex `face`": ", face=lambda j: (2 * j + 1) * 1j ** (j / 3)",
    "a complex `edge`": ", edge=lambda *j: 1j ** (sum(j) / 3)",
}
SUMS = {
    "BF melon, cutoff 6": "BF.state_sum(melon, 6, boundary=0.5{})",
    "BC 4-sphere, cutoff 3": "BC.state_sum(sphere, 3{})",
}


def custom_models(_: Others) -> None:
    """The user's function is timed alone, on one thread, at the same spins."""
    built_in = in_new_process(f"BF.{ON_MELON}", SETUP)
    heading("a copy of BF on the melon", "first call", "calls", "the function alone", "BF", "over those two")
    for is_symmetric in (False, True):
        call = f"sf.CustomModel(bf, symmetric={is_symmetric}).{ON_MELON}"
        found = measure(call, SETUP, report="len(asked), function_seconds()")
        calls, alone = found.reported
        times = map(seconds, (alone, built_in))
        ratio = found.seconds / (alone + built_in)
        row(f"symmetric={is_symmetric}", seconds(found.seconds), f"{calls:,}", *times, f"{ratio:.2f}")
    heading("further weights", *SUMS)
    for name, weight in WEIGHTS.items():
        row(name, *(seconds(in_new_process(call.format(weight), SETUP)) for call in SUMS.values()))
