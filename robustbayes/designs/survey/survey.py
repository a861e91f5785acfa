"""What a user says of a survey's design."""

from dataclasses import dataclass, fields

from robustbayes.designs.source import Names
from robustbayes.errors import RobustBayesError


@dataclass(frozen=True, kw_only=True)
class Survey:
    """The columns that say how a sample was drawn, for `CaseControl` and `Cohort`.

    Estimates are then weighted, and intervals allow for the design. Give the whole sample, since
    a cluster that is filtered out beforehand cannot be counted.

    Parameters
    ----------
    weights : str, optional
        How many of the population each person stands for, on any scale. By default they are
        equal, or follow from `sizes`.
    clusters : str or list of str, optional
        The units that were drawn first, such as districts. Their labels may repeat between strata.
        By default each person is one.
    strata : str or list of str, optional
        The groups within which the clusters were drawn. They are not matching strata.
    sizes : str, optional
        The number of clusters that each stratum has in the population. By default, very many.

    Examples
    --------
    >>> import robustbayes as rb
    >>> data = rb.datasets.load("wilms").assign(centre=lambda rows: rows.index % 40)
    >>> study = rb.Cohort("rel ~ unfav", data, survey=rb.Survey(clusters="centre"))
    >>> rb.bounds(study, "unfav").about.degrees_of_freedom
    39
    """

    weights: str | None = None
    clusters: Names | None = None
    strata: Names | None = None
    sizes: str | None = None

    def __post_init__(self) -> None:
        given = {f.name: v for f in fields(self) if (v := getattr(self, f.name)) is not None}
        if not given:
            raise RobustBayesError(
                'rb.Survey needs at least one column, as in rb.Survey(weights="weight").'
            )
        for name, value in given.items():
            several = name in ("clusters", "strata") and isinstance(value, list | tuple) and value
            if not all(isinstance(item, str | int) for item in (value if several else [value])):
                raise RobustBayesError(
                    f"In rb.Survey, {name}= takes the name of a column, not a "
                    f"{type(value).__name__}. Put the values in the data, and name their column."
                )


def refuse_survey(survey: object, design: str) -> None:
    """For a design of matched sets."""
    if survey is not None:
        raise RobustBayesError(
            f"survey= is for rb.CaseControl and rb.Cohort. The conditional likelihood of {design} "
            "takes no weights or clusters."
        )
