"""State sums, each as the first call of a process."""

from pathlib import Path

from harness import Cases, Others, heading, measure, row, seconds

SETUP = f"""
import sys; sys.path.append({str(Path(__file__).parents[1] / "tests" / "support")!r})
sphere, melon, delta4 = map(sf.Triangulation.named, ("sphere", "melon", "delta4"))
channels = lambda a, b, c, d: (min(a + b, c + d) - max(abs(a - b), abs(c - d))) // 2 + 1
from manifolds import CP2_9, chain, shuffled
published = dict(face=lambda j: 1, edge=lambda *j: 1 / channels(*j))
"""
K3 = "import regina; k3 = sf.Triangulation(regina.Example4.k3())\n"
FOAMS: Cases = {
    "BC 4-sphere, cutoff 4": "BC.state_sum(sphere, 4, **published)",
    "BC 4-sphere, cutoff 5": "BC.state_sum(sphere, 5, **published)",
    "BF melon, boundary ½, cutoff 10": "BF.state_sum(melon, 10, boundary=0.5)",
    "EPR melon, boundary 1, cutoff 20": "EPR.state_sum(melon, 20, boundary=1)",
    "FK melon, boundary 1, cutoff 8": "FK.state_sum(melon, 8, boundary=1)",
    "BF 4-sphere, cutoff 1": "BF.state_sum(sphere, 1)",
    "BF Δ4, boundary 1, cutoff 3": "BF.state_sum(delta4, 3, boundary=1)",
    "exact BC 4-sphere, cutoff 2": "BC.state_sum(sphere, 2, exact=True)",
    "BC on Regina's K3, cutoff 3": "BC.state_sum(k3, 3)",
    "the same, shuffled": "BC.state_sum(shuffled(k3, 0), 3)",
    "BC on the nine-vertex CP², cutoff 1": "BC.state_sum(CP2_9, 1)",
    "BC on a chain of 5,000 simplices, with reading it": "BC.state_sum(chain(5000), boundary=1, log=True)",
}


GEOMETRY = """
from geometries import DELTA3, delta3
flat, regular, simplex = delta3().normals, sf.regular_normals(), sf.lorentzian_simplex(500, 200)
on_delta3 = lambda model, j, **options: model.state_sum(DELTA3, 3 * j, boundary=j, normals=flat, **options)
"""
COHERENT: Cases = {
    "BF Δ3, j = 20": "on_delta3(BF, 20)",
    "BF Δ3, j = 30": "on_delta3(BF, 30)",
    "BF Δ3, j = 60": "on_delta3(BF, 60)",
    "EPRL Δ3, γ = ⅓, j = 60": "on_delta3(sf.EPRL('1/3'), 60)",
    "EPRL Δ3, γ = 3, j = 3": "on_delta3(sf.EPRL(3), 3)",
    "Lorentzian Δ3, j = 10, 3 shells": "on_delta3(sf.LorentzianEPRL(1.2), 10, shells=3, rtol=1e-6)",
    "BF vertex with one open leg, j = 40": "BF.vertex_tensor(40, normals=[*regular[:4], None])",
    "BF vertex with four open legs, j = 15": "BF.vertex_tensor(15, normals={0: regular[0]})",
    "a Lorentzian leading term": "sf.LorentzianEPRL(0.5).saddle_vertex(*simplex)",
    "the simplices with ten given areas": "sf.ReggeGeometry.from_areas(simplex.j)",
}


QUESTIONS = """
star, cell = map(sf.Triangulation.named, ("star", "16-cell"))
def ask(psi):
    first, near, far = psi.tetrahedra[0], psi.tetrahedra[1], psi.tetrahedra[-1]
    angle = sf.Angle(first)
    psi.mean(sf.Volume(first)), psi.spread(angle), psi.entropy([first, far])
    psi.correlation(angle, sf.Angle(near)), psi.correlation(angle, sf.Angle(far))
"""
WAVE_FUNCTIONS: Cases = {
    "BF star, j = 6": "ask(BF.wave_function(star, boundary=6))",
    "BF star, j = 10": "ask(BF.wave_function(star, boundary=10))",
    "BF 16-cell, j = ½": "ask(BF.wave_function(cell, 2, boundary=0.5, inner={(0, 1, 2): 0}))",
    "BF 16-cell, j = 1": "ask(BF.wave_function(cell, 4, boundary=1, inner={(0, 1, 2): 0}))",
}
TIMED_TENSORS = """
from spinfoam._recipes import shell_tables
tensor_seconds, tensor_count, evaluate = 0, 0, shell_tables.evaluate
def timed(vertices, *arguments):
    global tensor_seconds, tensor_count
    start = time.perf_counter()
    evaluate(vertices, *arguments)
    tensor_seconds, tensor_count = tensor_seconds + time.perf_counter() - start, tensor_count + len(vertices)
shell_tables.evaluate = timed
"""


def _table(cases: Cases, setup: str) -> None:
    heading("case", "time", "peak memory")
    for name, call in cases.items():
        result = measure(call, setup + K3 * ("k3" in call))
        row(name, seconds(result.seconds), f"{result.memory / 1e6:.0f} MB")


def foams(_: Others) -> None:
    _table(FOAMS, SETUP)


def geometry(_: Others) -> None:
    _table(COHERENT, SETUP + GEOMETRY)


def operators(_: Others) -> None:
    _table(WAVE_FUNCTIONS, QUESTIONS)


def lorentzian_star(_: Others) -> None:
    call = "psi = sf.LorentzianEPRL(1.2).wave_function(star, boundary=6, shells=20); ask(psi)"
    result = measure(call, QUESTIONS + TIMED_TENSORS, report="tensor_seconds, tensor_count")
    tensor_seconds, tensor_count = result.reported
    heading("case", "vertex tensors", "their time", "all the rest", "peak memory")
    times = map(seconds, (tensor_seconds, result.seconds - tensor_seconds))
    row("Lorentzian star, j = 6, 20 shells", tensor_count, *times, f"{result.memory / 1e6:.0f} MB")
