"""The architecture that the folders show is the real one."""

import ast
import importlib.util
import pydoc
from pathlib import Path

import pytest

import spinfoam as sf

LAYERS = [
    "_version",
    "_core",
    "_labels",
    "_running",
    "_results",
    "_symbols",
    "_vertex",
    "_lorentzian",
    "_states",
    "_contraction",
    "_foams",
    "_models",
    "_studies",
    "_cli",
]
ROOT = Path(sf.__file__).parent


@pytest.mark.parametrize("folder", sorted(path.parent.name for path in ROOT.glob("*/__init__.py")))
def test_imports_point_downwards(folder):
    for path in (ROOT / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                target = importlib.util.resolve_name("." * node.level + (node.module or ""), f"spinfoam.{folder}")
                assert LAYERS.index(target.split(".")[1]) <= LAYERS.index(folder), f"{path} imports {target}"


@pytest.mark.parametrize("module", [sf, sf.recoupling, sf.wigner])
def test_completion_shows_the_public_names_only(module):
    assert {name for name in dir(module) if not name.startswith("_")} == set(module.__all__) - {"__version__"}


def test_help_gives_the_order_and_the_units():
    for call in (sf.EPR().vertex, sf.EPR().vertex_tensor, sf.EPR().coherent_vertex, sf.graviton_propagator):
        assert "twice-spin" in pydoc.render_doc(call) and "j_{1,0} … j_{1,4}" in pydoc.render_doc(call)
    assert all("twice-spin" in pydoc.render_doc(getattr(sf.recoupling, name)) for name in sf.recoupling.__all__)
