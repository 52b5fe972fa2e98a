"""The code in the docstrings, the README and the manual runs, and prints what it shows."""

import doctest
import inspect
import re
import runpy
import sys

import pytest
from samples import TESTS

import spinfoam as sf

RESULTS = tuple, Warning, sf.Profile, sf.SampledSum, sf.Packet
EXAMPLES = sorted(TESTS.parent.glob("examples/*.py"))
PAGES = [
    page
    for page in [TESTS.parent / "README.md", *sorted(TESTS.parent.glob("docs/**/*.md"))]
    if "```pycon" in page.read_text("utf-8")
]


def public_calls():
    """Functions, methods, and the classes that users make. The calls of `Model` that only refuse are left out."""
    calls = {}
    for module in (sf, sf.recoupling, sf.wigner):
        for owner in filter(callable, (getattr(module, name) for name in module.__all__)):
            if not (inspect.isclass(owner) and issubclass(owner, RESULTS)):
                calls[owner.__qualname__] = owner, module
            for name, member in inspect.getmembers(owner) if inspect.isclass(owner) else ():
                is_call = inspect.isfunction(member) or inspect.ismethod(member)
                if is_call and not name.startswith("_") and "<locals>" not in member.__qualname__:
                    calls[member.__qualname__] = member, module
    return calls


def run_examples(text, names, title):
    examples = doctest.DocTestParser().get_doctest(text, dict(names), title, title, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("name", public_calls())
def test_each_call_has_an_example(name):
    call, module = public_calls()[name]
    run_examples(call.__doc__, vars(module), name)


def test_the_packages_example():
    run_examples(sf.__doc__, {}, "spinfoam")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(TESTS.parent).as_posix())
def test_pages(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    run_examples(code, {}, page.name)


def test_both_tutorials_are_run():
    assert [page.stem for page in PAGES if page.parent.name == "tutorials"] == ["four-dimensions", "three-dimensions"]


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.name)
def test_the_gallery(script, tmp_path, monkeypatch, capsys):
    """At its smallest size."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name, "--small"])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out and (tmp_path / f"{script.stem}.png").stat().st_size > 10_000
    assert f"examples/{script.name}" in (TESTS.parent / "docs" / "tutorials" / "gallery.md").read_text("utf-8")
