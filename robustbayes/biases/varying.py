"""Set one parameter of the biases to another value, and leave the rest as they were stated."""

from typing import Literal

from robustbayes.biases.base import Bias
from robustbayes.biases.box import Biases
from robustbayes.biases.confounding import Confounding
from robustbayes.biases.misclassification import GROUPS, Misclassification
from robustbayes.biases.parameters import Parameter, Stated
from robustbayes.biases.selection import Selection

ParameterName = Literal[
    "selection_cases",
    "selection_controls",
    "sensitivity",
    "sensitivity_cases",
    "sensitivity_controls",
    "specificity",
    "specificity_cases",
    "specificity_controls",
    "exposure_ratio",
    "outcome_ratio",
    "confounding",
]
WORDS = {
    "selection_cases": "exposed cases' relative chance of entry",
    "selection_controls": "exposed controls' relative chance of entry",
    "exposure_ratio": "confounder's ratio with the exposure",
    "outcome_ratio": "confounder's ratio with the outcome",
    "confounding": "cap on both of the confounder's ratios",
}
_ABSENT: dict[str, Bias] = {
    "selection": Selection(cases=1, controls=1),
    "misclassification": Misclassification(sensitivity=1, specificity=1),
    "confounding": Confounding(exposure_ratio=1, outcome_ratio=1),
}


def kind_of(name: str) -> str:
    """The bias that a parameter belongs to."""
    if name.startswith("selection"):
        return "selection"
    return "misclassification" if name.startswith(("sens", "spec")) else "confounding"


def in_words(name: str) -> str:
    return WORDS.get(name, name.replace("_", " among "))


def parameters_of(biases: Biases, kind: str) -> dict[str, Parameter]:
    """All of one bias's, by their names here. Those of a bias that is absent do nothing."""
    stated = (getattr(biases, kind) or _ABSENT[kind]).parameters
    if kind == "selection":
        return {f"selection_{group}": stated.get(group, Parameter(1, 1)) for group in GROUPS}
    if kind == "confounding":
        unlimited = Parameter(float("inf"), float("inf"))
        return {name: stated.get(name, unlimited) for name in _ABSENT[kind].parameters}
    return dict(stated)


def with_value(biases: Biases, name: str, value: Stated) -> Biases:
    """The bias that is changed loses its source, which vouched for other figures."""
    kind = kind_of(name)
    stated = getattr(biases, kind)
    bias = stated or _ABSENT[kind]
    arguments = bias.arguments()
    first, _, group = name.partition("_")
    if kind == "selection":
        arguments = (arguments if stated else {}) | {group: value}
    elif name == "confounding":
        arguments |= {"exposure_ratio": value, "outcome_ratio": value}
    elif group in GROUPS:
        both = arguments[first]
        by_group = both if isinstance(both, dict) else dict.fromkeys(GROUPS, both)
        arguments[first] = by_group | {group: value}
    else:
        arguments[name] = value
    return biases.adding(type(bias)(**arguments))


def held_still(biases: Biases, kinds: set[str]) -> Biases:
    """With some biases at the middle of their ranges, so that they add no width."""
    found = []
    for bias in biases:
        if bias.kind not in kinds:
            found.append(bias)
        elif bias.kind != "confounding":
            middles = {name: own.middle for name, own in bias.parameters.items()}
            found.append(bias.changed({name: Parameter(m, m) for name, m in middles.items()}))
    return Biases.of(found)
