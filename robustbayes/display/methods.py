"""The methods paragraph of a paper, with its references."""

import re
from collections.abc import Iterable

from robustbayes.display.biases import bias_sentences, exposure_model_sentences
from robustbayes.display.check_pages import PLUG_INS
from robustbayes.display.sentences import ESTIMATORS, context_of, ending_of, subgroups_of
from robustbayes.display.weighting import weighting_sentences
from robustbayes.records.about import About
from robustbayes.records.classical import Described
from robustbayes.records.labels import joined
from robustbayes.records.percentages import percent
from robustbayes.records.results import (
    ComparisonRecord,
    PosteriorRecord,
    ResultRecord,
    VerbRecord,
    posterior_in,
)

# By the words that cite each in the text.
REFERENCES = {
    "Abril-Pla et al., 2023": "Abril-Pla O, Andreani V, Carroll C, et al. PyMC: a modern, and "
    "comprehensive probabilistic programming framework in Python. PeerJ Computer Science "
    "2023;9:e1516.",
    "Benichou and Gail, 1990": "Benichou J, Gail MH. Estimates of absolute cause-specific risk in "
    "cohort studies. Biometrics 1990;46:813-826.",
    "Bruzzi et al. (1985)": "Bruzzi P, Green SB, Byar DP, Brinton LA, Schairer C. Estimating the "
    "population attributable risk for multiple risk factors using case-control data. American "
    "Journal of Epidemiology 1985;122:904-914.",
    "Ding and VanderWeele (2016)": "Ding P, VanderWeele TJ. Sensitivity analysis without "
    "assumptions. Epidemiology 2016;27:368-377.",
    "Firth, 1993": "Firth D. Bias reduction of maximum likelihood estimates. Biometrika "
    "1993;80:27-38.",
    "Gail et al. (1989)": "Gail MH, Brinton LA, Byar DP, et al. Projecting individualized "
    "probabilities of developing breast cancer for white females who are being examined annually. "
    "Journal of the National Cancer Institute 1989;81:1879-1886.",
    "Greenland and Drescher (1993)": "Greenland S, Drescher K. Maximum likelihood estimation of "
    "the attributable fraction from logistic models. Biometrics 1993;49:865-872.",
    "King and Zeng (2002)": "King G, Zeng L. Estimating risk and rate levels, ratios and "
    "differences in case-control studies. Statistics in Medicine 2002;21:1409-1427.",
    "Langholz and Borgan (1997)": "Langholz B, Borgan Ø. Estimation of absolute risk from nested "
    "case-control data. Biometrics 1997;53:767-774.",
    "Lui (2001)": "Lui KJ. Interval estimation of the attributable risk in case-control studies "
    "with matched pairs. Journal of Epidemiology and Community Health 2001;55:885-890.",
    "Manski (1990)": "Manski CF. Nonparametric bounds on treatment effects. American Economic "
    "Review 1990;80:319-323.",
    "Rubin (1987)": "Rubin DB. Multiple Imputation for Nonresponse in Surveys. New York: Wiley, "
    "1987.",
    "Sobel (1976)": "Sobel E. Confidence limits, based on prospective studies, for risk ratios and "
    "etiologic fractions standardized for confounding variables. I. Theory. Institute of "
    "Statistics Mimeo Series 1061. University of North Carolina at Chapel Hill, 1976.",
    "VanderWeele and Ding, 2017": "VanderWeele TJ, Ding P. Sensitivity analysis in observational "
    "research: introducing the E-value. Annals of Internal Medicine 2017;167:268-274.",
    "Whittemore (1983)": "Whittemore AS. Estimating attributable risk from case-control studies. "
    "American Journal of Epidemiology 1983;117:76-85.",
}
_PLAIN_TERMS = re.compile(r"(?:(?:C|factor)\((?:[\w.]+|`[^`]*`)\)|`[^`]*`|[\w.+ ])*")


def methods(result: VerbRecord) -> str:
    """The paragraph, followed by its references."""
    return with_references(paragraph(result))


def with_references(text: str) -> str:
    cited = references(text)
    return "\n".join([text, "", "References", *cited]) if cited else text


def references(text: str) -> list[str]:
    """The works that a text cites."""
    return [work for citation, work in REFERENCES.items() if citation in text]


def paragraph(result: VerbRecord, further: Iterable[str] = ()) -> str:
    """The data, the model, the assumptions, the intervals and the software.

    `further` sentences follow the model.
    """
    about, posterior = result.main.about, posterior_in(result)
    parts = [
        *_data(about),
        *_model(about),
        *weighting_sentences(about),
        *further,
        *_subgroups(result.main),
    ]
    parts += _assumptions(about) + bias_sentences(about)
    if posterior is not None:
        parts += _bayesian(posterior, alone=posterior is result)
        parts += exposure_model_sentences(posterior.about)
    elif about.sampled:
        parts.append("The coefficients are the draws of a posterior, under its coefficient priors.")
        parts += filter(None, [about.coefficient_priors])
    parts += [*_intervals(about), *_imputations(about)]
    if isinstance(result, ComparisonRecord) and len(result.checks):
        known = ESTIMATORS | PLUG_INS | {"standardisation": "direct standardisation"}
        names = joined(known[name] for name in result.checks["estimator"].unique())
        verdict = "all agreed" if result.agrees else "not all agreed"
        parts.append(
            f"We checked the posterior against the estimators of {names}; {verdict} with it."
        )
    return " ".join([*parts, _software(about.versions)])


def classical_methods(described: Described, interval: str, versions: dict[str, str]) -> str:
    """The same for a classical estimate. `interval` is a sentence on its limits."""
    authors = next(
        name for name in ESTIMATORS.values() if described.title.startswith(name.split()[0])
    )
    formula, _, sample = described.sample.rpartition("; ")
    what = described.title.partition("'s ")[2]
    parts = [
        f"The study had {_naming_outcome(sample, described.outcome)}.",
        f"Following {authors}, we estimated the {what}, from the terms of {formula}.",
        f"The reference was {described.reference}.",
        interval,
        *described.notes,
        _software(versions),
    ]
    return with_references(" ".join(parts))


def regression_of(about: About) -> str:
    """The kind of regression."""
    if about.design.startswith(("matched", "risk-set")):
        return "conditional logistic regression"
    return "Poisson regression" if about.time_unit else "logistic regression"


def adjustment_of(about: About) -> str:
    """'adjusted for age and sex'. Empty for a result that does not record its covariates."""
    if about.model is None:
        return ""
    covariates, strata = (
        joined(map(about.labels.column, names))
        for names in (about.model.covariates, about.model.strata)
    )
    if not strata:
        return f"adjusted for {covariates}" if covariates else "with no covariates"
    matching = f"with a baseline for each matching stratum of {strata}"
    return f"adjusted for {covariates}, and {matching}" if covariates else matching


def sample_of(about: About) -> str:
    """'200 cases of oesophageal cancer and 775 controls'."""
    return _naming_outcome(about.sample, about.labels.outcome)


def _naming_outcome(sample: str, outcome: str) -> str:
    if not outcome:
        return sample
    coding = r"(?<=\d )(cases?|events?) \(.*?\)(?= and \d| in \d)"
    return re.sub(
        coding, lambda found: f"{found[1].replace('event', 'case')} of {outcome}", sample, count=1
    )


def _data(about: About) -> list[str]:
    if not about.formula:
        return [f"The analysis used {about.sample}."]
    parts = [f"The {about.design} had {sample_of(about)}."]
    if about.rows_dropped:
        parts.append(
            f"That is after leaving out {about.rows_dropped:,} of "
            f"{about.rows_used + about.rows_dropped:,} rows as incomplete or unusable."
        )
    return parts


def _model(about: About) -> list[str]:
    if not about.formula:
        return []
    fit = about.fit + (" (Firth, 1993)" if "Firth" in about.fit else "")
    model = ", ".join(filter(None, [f"{regression_of(about)} by {fit}", adjustment_of(about)]))
    parts = [f"We fitted a Bayesian {model}." if about.sampled else f"We fitted a {model}."]
    if about.model is None or not _PLAIN_TERMS.fullmatch(about.formula.partition("~")[2]):
        parts.append(f"The model's formula was {about.formula}.")
    if context_of(about):
        parts.append(f"Results are{context_of(about)}.")
    _, averaged, whom = about.averaging.partition("Averaged over")
    if averaged:
        parts.append(f"Results are standardised: the model's predictions are averaged over{whom}")
    return parts


def _subgroups(result: ResultRecord) -> list[str]:
    if result.subgroups is None and not result.about.subgroup:
        return []
    about, parts = result.about, []
    if result.subgroups is not None:
        parts.append(
            f"We also report each level of {about.labels.column(result.subgroups.column)}."
        )
    if about.versus:
        parts.append(f"The comparison is {subgroups_of(about)}.")
    return [
        *parts,
        "A subgroup's results come from the same fit, averaged over its own members, and "
        "subgroups are compared within each draw.",
    ]


def _outside_rates(about: About) -> list[str]:
    parts = []
    if "incidence" in about.outside:
        parts.append(
            "Following Gail et al. (1989), we turned a registry's rate in each band of age into "
            "the rates with and without the exposure, by the odds ratios and the covariates of "
            "that band's cases, and accumulated these into risks."
        )
    if "competing" in about.outside:
        parts.append(
            "Each risk is a cumulative incidence: the probability of becoming a case before a "
            "competing event, whose rates we took from outside the study (Benichou and Gail, 1990)."
        )
    elif parts:
        parts.append("The risks ignore competing events.")
    return parts


def _assumptions(about: About) -> list[str]:
    parts = _outside_rates(about)
    if about.interval == "none":
        parts.append(f"The limits carry no sampling error, and hold {about.condition}.")
    elif about.interval == "partial":
        parts.append(
            "The limits carry the odds ratio's sampling error but not that of the controls' "
            f"exposed share, so they are no confidence intervals. They hold {about.condition}."
        )
    elif about.method == "bounds" and about.condition and not about.single:
        parts.append(
            "As the data cannot give the baseline risk, we followed King and Zeng (2002) and "
            f"bounded each quantity over a class of priors. The results hold {about.condition}."
        )
    elif "incidence" in about.outside:
        parts.append(f"The results hold {about.condition}.")
    elif about.condition:
        parts.append(
            "As the data cannot give the baseline risk, we followed King and Zeng (2002) and took "
            f"it from outside the study. The results hold {about.condition}."
        )
    if about.details:
        parts.append(f"The assumptions by stratum were: {'; '.join(about.details)}.")
    parts += [f"Source of the assumption: {source.rstrip('.')}." for source in about.sources]
    return parts + [f"We assumed that {clause}." for clause in about.assumptions]


def _bayesian(posterior: PosteriorRecord, *, alone: bool) -> list[str]:
    parts = []
    if not alone and posterior.about.condition:
        ending = ending_of(posterior.about, posterior.about.condition)
        if not posterior.about.biases:  # whose ranges become priors; the rest was said above
            ending = f", {posterior.about.condition}."
        parts.append(f"The fully Bayesian results hold{ending[1:]}")
    return [*parts, priors_in_words(posterior)]


def priors_in_words(posterior: PosteriorRecord) -> str:
    """The priors of a posterior's coefficients."""
    if posterior.about.shrinkage:
        return posterior.about.shrinkage
    means, deviations = (_spread(posterior.priors[name].tolist()) for name in ("mean", "sd"))
    return (
        f"The coefficients had independent normal priors (mean {means}, standard deviation "
        f"{deviations}); any intercept's applies at the mean covariates."
    )


def _spread(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end + 0.0:.3g}" for end in (min(values), max(values))))


def _intervals(about: About) -> list[str]:
    level, draws = percent(about.level), f"{about.draws:,} draws"
    if about.interval == "none":
        return []
    if about.method == "posterior" and about.confounded:
        return [
            f"A cap on confounding leaves a range in each of {draws} (seed {about.seed}), so we "
            f"report the least and the greatest posterior median, and intervals with at least "
            f"{level} posterior probability."
        ]
    if about.method == "posterior":
        return [
            f"We report posterior medians and equal-tailed {level} credible intervals, from "
            f"{draws} (seed {about.seed})."
        ]
    source = "their posterior" if about.sampled else "their approximate sampling distribution"
    parts = [f"Intervals come from {draws} of the coefficients from {source} (seed {about.seed})."]
    if about.interval == "partial":
        return parts
    if about.single:
        parts.append(f"They are equal-tailed {level} intervals.")
    else:
        parts.append(f"Each has at least {level} probability under every prior in the class.")
    if about.interval == "pointwise":
        parts.append("It is made to cover the true value, and not the whole identified range.")
    return parts


def _imputations(about: About) -> list[str]:
    if not about.imputations:
        return []
    parts = [
        f"We analysed each of the {about.imputations} imputed tables with the same model, gave "
        "each an equal share of the draws, and pooled the draws."
    ]
    if not about.sampled:
        parts.append("Estimates are means over the tables, on the log scale for ratios.")
    return [*parts, "The coefficients were combined by the rules of Rubin (1987)."]


def _software(versions: dict[str, str]) -> str:
    sampler = f" and PyMC {versions['pymc']} (Abril-Pla et al., 2023)" if "pymc" in versions else ""
    return f"We used robustbayes {versions['robustbayes']}{sampler}."
