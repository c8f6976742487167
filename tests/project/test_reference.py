"""The Python reference is what the docstrings say, and each of its examples runs."""

import doctest
import inspect
import re
import shutil

import pytest

from docs.scripts.reference import INTRODUCTION, PAGE, public_things, reference

THINGS = dict(public_things())


def test_the_page_is_current():
    assert PAGE.read_text("utf-8") == reference(), "run: python -m docs.scripts.reference"


@pytest.mark.parametrize("name", THINGS)
def test_an_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(PAGE.with_name("examples"), tmp_path / "examples"))
    assert ">>> " in THINGS[name].__doc__
    text = f"{INTRODUCTION.replace('```', '')}\n{THINGS[name].__doc__}"
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert doctest.DocTestRunner(verbose=False).run(examples).failed == 0


def test_every_argument_is_described():
    for name in THINGS.keys() - {"Completion", "ScenefillError"}:
        entries = re.findall(r"^ +([\w, ]+): ", THINGS[name].__doc__, re.MULTILINE)
        arguments = set(inspect.signature(THINGS[name]).parameters) - {"self"}
        assert arguments <= set(", ".join(entries).split(", ")), name
