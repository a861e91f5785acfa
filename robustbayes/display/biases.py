"""Words for the biases that a result allows for, and for its E-values."""

from robustbayes.display.numbers import Unit
from robustbayes.display.page import Grid
from robustbayes.records.about import About
from robustbayes.records.e_values import e_values
from robustbayes.records.percentages import percent
from robustbayes.records.results import ResultRecord

_METHODS = {
    "misclassification": "We corrected for misclassification of the exposure, with error rates "
    "that are the same at all covariates.",
    "selection": "We corrected for selection by weighting the exposed by their inverse relative "
    "chance of entry, which is the same at all covariates.",
    "confounding": "We bounded unmeasured confounding within each covariate pattern, following "
    "Manski (1990) and Ding and VanderWeele (2016).",
}


def bias_sentences(about: About) -> list[str]:
    """How each bias was undone, in the order in which it was."""
    return [_METHODS[kind] for kind in about.biases]


def exposure_model_sentences(posterior: About) -> list[str]:
    """What a posterior under misclassification assumes besides."""
    if "misclassification" not in posterior.biases:
        return []
    return [
        "In the Bayesian model, the controls' true exposure followed a logistic regression on the "
        "same covariates, with normal priors (standard deviation 10 for its intercept, and 2.5 for "
        "one standard deviation of each covariate)."
    ]


def e_value_sentences(result: ResultRecord) -> list[str]:
    """One for each contrast; or why there is no E-value."""
    about, table = result.about, result.views.null_factors
    if isinstance(table, str):
        return [table]
    number, found = Unit(digits=3).number, []
    for contrast in about.contrasts:
        estimate, limit = e_values(result, contrast["label"])
        text = f"The E-value is {number(estimate)} for the estimate and {number(limit)} for the "
        text += "interval. "
        if limit > 1:
            text += (
                "To move the interval to no effect, an unmeasured confounder would need a risk "
                f"ratio of at least {number(limit)} with the exposure or with the outcome."
            )
        else:
            text += "The interval holds no effect even without a confounder."
        several = len(about.contrasts) > 1
        found.append(f"{about.title_of(contrast['label'])}. {text}" if several else text)
    corrected = [kind for kind in about.biases if kind != "confounding"]
    after = f", after the correction for {' and '.join(corrected)}" if corrected else ""
    return [
        *found,
        "E-values (VanderWeele and Ding, 2017) are taken from the risks, at the least favourable "
        f"of the stated values{after}.",
    ]


def error_rates_grid(about: About) -> Grid | None:
    """A posterior's sensitivity and specificity, each beside its prior."""
    if not about.error_rates:
        return None
    unit, interval, rows = Unit(100, "%", digits=3), f"{percent(about.level)} interval", []
    for rate in about.error_rates:
        rows.append([f"{rate['parameter'].capitalize()} (%)"])
        for median, *limits in (rate["prior"], rate["posterior"]):
            rows[-1] += [unit.number(median), unit.span(*limits)]
    header = ["", "Prior median", interval, "Posterior median", interval]
    return Grid("Record of exposure", header, rows)
