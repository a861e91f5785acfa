"""From the flags of the biases to the library's ``bias=``."""

import robustbayes as rb
from robustbayes.biases.base import Bias
from robustbayes.biases.misclassification import ByOutcome
from robustbayes.biases.parameters import Stated
from robustbayes.cli import options, values
from robustbayes.errors import RobustBayesError


def stated_biases(flags: options.Bias) -> list[Bias]:
    found: list[Bias] = []
    if flags.sensitivity or flags.specificity:
        if not (flags.sensitivity and flags.specificity):
            raise RobustBayesError("Give both --sensitivity and --specificity. Perfect is 1.")
        found.append(
            rb.Misclassification(
                sensitivity=_by_outcome(flags.sensitivity, "--sensitivity"),
                specificity=_by_outcome(flags.specificity, "--specificity"),
            )
        )
    if flags.selection_cases or flags.selection_controls:
        found.append(
            rb.Selection(
                cases=_ratio(flags.selection_cases, "--selection-cases"),
                controls=_ratio(flags.selection_controls, "--selection-controls"),
            )
        )
    limits = flags.exposure_ratio or flags.outcome_ratio
    limited = bool(limits or flags.never_protects or flags.exposed_no_healthier)
    if flags.confounding and limited:
        raise RobustBayesError(
            "--confounding allows any strength, and the other flags limit it. Leave it out."
        )
    if flags.confounding or limited:
        found.append(
            rb.Confounding(
                exposure_ratio=_ratio(flags.exposure_ratio, "--exposure-ratio"),
                outcome_ratio=_ratio(flags.outcome_ratio, "--outcome-ratio"),
                never_protects=flags.never_protects,
                exposed_no_healthier=flags.exposed_no_healthier,
            )
        )
    return found


def _ratio(text: str | None, flag: str) -> "Stated | None":
    if text is None:
        return None
    return values.two_numbers(text, flag) if ":" in text else values.number(text, flag)


def _by_outcome(texts: list[str], flag: str) -> ByOutcome:
    if len(texts) == 1 and "=" not in texts[0]:
        return _share(texts[0], flag)
    return {group: _share(text, flag) for group, text in values.assignments(texts, flag).items()}


def _share(text: str, flag: str) -> Stated:
    if text.strip().lower().startswith(("prior:", "beta:")):
        return values.prior_class(text)
    ends = [values.number(end.strip().removesuffix("%"), flag) for end in text.split(":", 1)]
    divisor = 100 if "%" in text else 1
    return ends[0] / divisor, ends[-1] / divisor
