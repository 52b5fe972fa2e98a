"""The code in the docstrings, the README and the manual runs, and prints what it shows."""

import doctest
import importlib
import pkgutil
import re

import pytest
from samples import HERE

import spinfoam as sf

PAGES = [
    page
    for page in [HERE.parent / "README.md", *sorted(HERE.parent.glob("docs/*.md"))]
    if "```pycon" in page.read_text("utf-8")
]


def test_docstrings():
    names = [module.name for module in pkgutil.walk_packages(sf.__path__, "spinfoam.") if "__main__" not in module.name]
    results = [doctest.testmod(importlib.import_module(name)) for name in ["spinfoam", *names]]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    example = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert result.attempted and not result.failed


def test_the_tutorial_is_among_them():
    assert "tutorial.md" in [page.name for page in PAGES]
