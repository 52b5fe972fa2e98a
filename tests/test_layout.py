"""The architecture that the folders show is the real one."""

import ast
import collections
import graphlib
import importlib.util
import inspect
import pydoc
import re
import subprocess
import sys
from pathlib import Path

import pytest
from samples import TESTS

import spinfoam as sf

LAYERS = [
    "_version",
    "_costs",
    "_core.base",
    "_core.simd",
    "_core.symbols",
    "_core.vertex",
    "_core.contraction",
    "_core.foam",
    "_core.spin_networks",
    "_core.sampling",
    "_core.lorentzian",
    "_core.geometry",
    "_core",
    "_labels",
    "_running",
    "_results",
    "_symbols",
    "_vertex",
    "_lorentzian",
    "_saddles",
    "_recipes",
    "_states",
    "_contraction.ring",
    "_contraction.low_rank",
    "_contraction.ring_sums",
    "_contraction.correlations",
    "_contraction.budget",
    "_contraction",
    "_foams.triangulations",
    "_geometry",
    "_continuation",
    "_foams.network",
    "_foams.summing",
    "_foams.sampling",
    "_foams.limits",
    "_foams.boundaries",
    "_foams",
    "_spin_networks",
    "_operators",
    "_models",
    "_studies",
    "_cli",
    "_legacy",
]
ROOT = Path(sf.__file__).parent
SOURCES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in sorted(ROOT.glob("*/**/*.py"))}


def layer_of(module):
    return next(n for n, layer in enumerate(LAYERS) if f"{module}.".startswith(f"{layer}."))


def imports_of(module, text):
    """The modules of the package that one imports, anywhere in its text. Cython's `cimport` counts too."""
    for dots, name, first in re.findall(r"^\s*from (\.+)([\w.]*) c?import \(?\s*(\w+)", text, re.MULTILINE):
        target = importlib.util.resolve_name(dots + (name or first), f"spinfoam.{module}".rpartition(".")[0])
        yield target.removeprefix("spinfoam.")


def import_graph():
    """From the checkout, since a wheel has no Cython sources. A .pxd file counts as its module."""
    root, graph = TESTS.parent / "src" / "spinfoam", collections.defaultdict(set)
    for path in sorted(root.glob("*/**/*.p*")):
        if path.suffix in (".py", ".pyx", ".pxd"):
            module = ".".join(path.relative_to(root).with_suffix("").parts)
            graph[module] |= set(imports_of(module, path.read_text("utf-8"))) - {module}
    return graph


def test_imports_point_downwards():
    graph = import_graph()
    assert "_core.foam.sources" in graph["_core.sampling.chain"]
    for module, targets in graph.items():
        for target in targets:
            assert layer_of(target) <= layer_of(module), f"{module} imports {target}"


def test_imports_make_no_circle():
    graph = import_graph()
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= graph.keys()


def test_the_engine_knows_no_model_and_no_dimension():
    engine = "_foams.network.", "_foams.summing.", "_foams.sampling.", "_foams.triangulations.skeleton"
    engine += "_operators.building", "_operators.dense_networks"
    interfaces = {"recipe", "intertwiners", "variants", "contracted", "user_functions"}
    imported = {target for module, targets in import_graph().items() if module.startswith(engine) for target in targets}
    assert {name.removeprefix("_recipes.") for name in imported if name.startswith("_recipes.")} == interfaces
    assert not [name for name in imported if name.startswith(("_lorentzian", "_core.lorentzian", "_labels.pent"))]


def test_the_code_for_old_files_is_not_loaded_until_one_is_met(tmp_path):
    call = f"sf.BC().state_sum(sf.Triangulation.named('sphere'), 1, checkpoint={str(tmp_path / 'sum.txt')!r})"
    code = f"import sys, spinfoam as sf; {call}; {call}; print('spinfoam._legacy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in SOURCES.values())
    names = [node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert "Triangulation" in names
    assert [name for name, count in collections.Counter(names).items() if count > 1] == []


def test_docstrings_name_their_subject():
    """One that opens with a pronoun or a preposition leans on the line above it."""
    leaning = "It|Its|That|Those|They|Their|The same|Also|And|But|So|Of|For|In|On|At|By|With|Without|From|To|As|Over"
    texts = {name: path.read_text("utf-8") for name, path in SOURCES.items()}
    texts |= {path.name: path.read_text("utf-8") for path in (TESTS.parent / "src").rglob("*.pyx")}
    assert [(name, found) for name, text in texts.items() for found in re.findall(f'"""(?:{leaning}) .*', text)] == []


def test_the_citation_has_the_version():
    assert f"\nversion: {sf.__version__}\n" in (TESTS.parent / "CITATION.cff").read_text("utf-8")


def test_the_source_of_public_names_can_be_found():
    for module in (sf, sf.recoupling, sf.wigner):
        for name in module.__all__:
            if callable(public := getattr(module, name)):
                assert f" {name}" in inspect.getsource(public)


def test_tiny_numbers_are_compared_strictly():
    assert pytest.approx(1e-20) != 2e-20 and pytest.approx([1e-20], rel=1e-3) != [0]
    with pytest.raises(ValueError, match="next to nothing"):
        pytest.approx(1e-20, abs=1e-13)


@pytest.mark.parametrize("module", [sf, sf.recoupling, sf.wigner])
def test_completion_shows_the_public_names_only(module):
    assert {name for name in dir(module) if not name.startswith("_")} == set(module.__all__) - {"__version__"}


def test_help_gives_the_order_and_the_units():
    for call in (sf.EPR().vertex, sf.EPR().vertex_tensor, sf.EPR().coherent_vertex, sf.graviton_propagator):
        assert "twice-spin" in pydoc.render_doc(call) and "j_{1,0} … j_{1,4}" in pydoc.render_doc(call)
    assert all("twice-spin" in pydoc.render_doc(getattr(sf.recoupling, name)) for name in sf.recoupling.__all__)
