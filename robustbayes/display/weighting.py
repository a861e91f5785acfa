"""What a result says of a survey's design, and of the weighting estimator."""

from robustbayes.records.about import About
from robustbayes.records.percentages import percent


def degrees_in_words(about: About) -> str:
    count = about.degrees_of_freedom or 0
    return f"{count:,} degree{'' if count == 1 else 's'} of freedom"


def survey_in_a_line(about: About) -> str:
    return about.survey and f"{about.survey}; {degrees_in_words(about)}"


def weighting_sentences(about: About) -> list[str]:
    """For the methods: the design, the estimator and the degrees of freedom."""
    if about.degrees_of_freedom is None:
        return []
    parts = [f"The survey's design had {about.survey}."] if about.survey else []
    if about.weighted_at is not None:
        parts.append(
            "We used the weighting estimator of King and Zeng (2002): cases and controls were "
            "weighted to their shares of the population, with a new fit for each such share. "
            f"Coefficients and their tests are for a share of {percent(about.weighted_at, 3)}."
        )
    elif "case-control" in about.design:
        parts.append(
            "The weights of the cases, and of the controls, were scaled to total their numbers, "
            "and the intercept was then corrected for the sampling (prior correction)."
        )
    parts.append(
        "Sampling errors are design-based, by linearisation, and follow Student's t distribution "
        f"on {degrees_in_words(about)}."
    )
    if about.sampled:
        parts.append(
            "The posterior is given the weighted estimate, with that distribution as its "
            "likelihood; the weighted likelihood itself was not used as one."
        )
    if about.sampled and about.weighted_at is not None:
        parts.append(
            "The coefficient priors apply at that share. Each draw took its own share from the "
            "prior, and was carried to the fit there."
        )
    return parts
