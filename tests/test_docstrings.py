"""Everything public has an example in its docstring, and every example prints what it shows."""

import doctest
import importlib
import inspect

import numpy as np
import pytest

import robustbayes as rb
from tests.reference import ROOT

MODULES = (rb, rb.classical, rb.elicit, rb.simulate, rb.datasets)
RESULTS = (rb.Result, rb.Posterior, rb.Comparison, rb.Section)


def examples():
    for path in sorted((ROOT / "robustbayes").rglob("*.py")):
        if ">>>" in path.read_text("utf-8"):
            module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
            yield from (found for found in doctest.DocTestFinder().find(module) if found.examples)


def test_nothing_public_lacks_an_example():
    exported = [getattr(module, name) for module in MODULES for name in module.__all__]
    public = [member for member in exported if callable(member)]
    for owner in filter(inspect.isclass, list(public)):
        # Every method of a result, and the other constructors of the rest.
        wanted = inspect.isroutine if owner in RESULTS else inspect.ismethod
        public += [method for name, method in inspect.getmembers(owner, wanted) if name[0] != "_"]
    assert [member.__qualname__ for member in public if ">>>" not in (member.__doc__ or "")] == []


@pytest.mark.slow
@pytest.mark.parametrize("example", list(examples()), ids=lambda example: example.name)
def test_an_example_prints_what_it_shows(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example.globs = {"rb": rb, "np": np}
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example, out=report.append).failed == 0, "".join(report)
