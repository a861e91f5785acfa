"""The rules of CONTRIBUTING.md that import-linter cannot see."""

import ast

import robustbayes as rb
from tests.reference import ROOT

PACKAGE = ROOT / "robustbayes"
TREES = {path.relative_to(PACKAGE): ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}
DESIGNS = {"CaseControl", "Cohort", "Matched", "RiskSet"}


def nodes(kind):
    return [
        (path, n) for path, tree in TREES.items() for n in ast.walk(tree) if isinstance(n, kind)
    ]


def test_only_a_class_touches_its_underscored_members():
    reached = [
        f"{path}:{node.lineno} {ast.unparse(node)}"
        for path, node in nodes(ast.Attribute)
        if node.attr.startswith("_")
        and not node.attr.endswith("__")
        and node.attr != "_fields"  # public in a named tuple
        and ast.unparse(node.value) not in ("self", "cls", "super()", "sys")
    ]
    assert reached == []


def test_few_annotations_are_any():
    assert sum(node.id == "Any" for _, node in nodes(ast.Name)) <= 60


def test_only_the_classical_estimators_ask_which_design_they_have():
    asked = [
        f"{path}:{node.lineno}"
        for path, node in nodes(ast.Call)
        if ast.unparse(node.func) == "isinstance"
        and any(design in ast.unparse(node.args[1]) for design in DESIGNS)
        and path.parts[0] != "classical"
    ]
    assert asked == []


def test_the_package_shows_its_public_names_alone():
    assert sorted(dir(rb)) == sorted(rb.__all__)


def test_the_tests_mirror_the_package():
    def folders(root):
        return {path.parent.relative_to(root).parts[0] for path in root.glob("*/**/*.py")}

    assert folders(ROOT / "tests") - {"fixtures"} == folders(PACKAGE)
