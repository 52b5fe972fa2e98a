"""The code in the docstrings, the README and the manual runs, and prints what it shows."""

import doctest
import re

import pytest
from samples import TESTS

import spinfoam as sf

PAGES = [
    page
    for page in [TESTS.parent / "README.md", *sorted(TESTS.parent.glob("docs/*.md"))]
    if "```pycon" in page.read_text("utf-8")
]


def test_docstrings():
    runner = doctest.DocTestRunner()
    for module in (sf, sf.recoupling, sf.wigner):
        for owner in [module.__doc__, *(getattr(module, name) for name in module.__all__)]:
            if callable(owner) or isinstance(owner, str):
                for test in doctest.DocTestFinder().find(owner, module.__name__, module=False, globs=vars(module)):
                    runner.run(test)
    result = runner.summarize()
    assert result.attempted > 10 and not result.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    example = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert result.attempted and not result.failed


def test_the_tutorial_is_among_them():
    assert "tutorial.md" in [page.name for page in PAGES]
