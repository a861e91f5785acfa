"""The command line's flags, in groups that the commands share.

A field is a flag, with its help beside its type. One without a default is required, one that is a
list may be repeated, and None means that it was not given.
"""

from dataclasses import dataclass, fields
from typing import Annotated

from robustbayes.analysis.checks import ESTIMATORS

TAU = (
    "The share of the population who are cases: 0.002, 0.001:0.005, 0.1%:0.5%, "
    "prior:0.001:0.005 (a Beta prior with 95% there), beta:A:B or unknown."
)
RATES = "a file, or bands as in 45:50=0.002,50:55=0.003."
WINDOW = (
    "Risk sets: START:END, for START < time <= END, in numbers, dates or durations. With "
    "--incidence, the ages."
)
PER = "The person-time that those rates are per, such as 100000."
SCALE = "A number or LOW:HIGH, by which all those rates may have to be multiplied."
COLUMNS = "The file's columns, if not band=age,rate=rate. For probabilities, risk=COLUMN."
ACCURACY = (
    "0.9, LOW:HIGH, prior:LOW:HIGH or beta:A:B. If it differs by outcome, "
    "cases=LOW:HIGH,controls=LOW:HIGH."
)
ENTRY = "the exposed's chance of entering the study over the unexposed's: a number or LOW:HIGH."
Text = str | None
Texts = list[str] | None


@dataclass(frozen=True)
class Flags:
    """A group of flags."""

    def given(self, *names: str) -> dict[str, object]:
        """The values of the flags that were given, among some or all of the group's."""
        values = {name: getattr(self, name) for name in names or [f.name for f in fields(self)]}
        return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True)
class Exposure(Flags):
    exposure: Annotated[list[str], "The exposure's column. Repeat it for a joint contrast."]
    reference: Annotated[Texts, "The unexposed level or dose."] = None


@dataclass(frozen=True)
class Design(Flags):
    formula: Annotated[str, 'As in R, such as "case ~ alc80 + agegp".']
    case: Annotated[Text, "The outcome's value that means a case."] = None
    design: Annotated[
        Text, "case-control, risk-set, matched or cohort. By default the flags below decide."
    ] = None
    counts: Annotated[Text, "A column with the number of people behind each row."] = None
    strata: Annotated[Texts, "The matching strata's column or columns."] = None
    sets: Annotated[Texts, "The matched sets' column or columns."] = None
    time: Annotated[Text, "With --sets: the event time's column, for a risk-set study."] = None
    share_of_cases: Annotated[
        float | None, "Risk sets: the share of the cohort's cases that were sampled."
    ] = None
    cohort: Annotated[bool, "The study is a cohort."] = False
    person_time: Annotated[Text, "A cohort's column of person-time."] = None
    imputation: Annotated[
        Text, "In a long file of imputed tables, the column that numbers them, such as .imp."
    ] = None
    time_unit: Annotated[Text, "The unit of --time or --person-time, such as years."] = None
    weights: Annotated[Text, "A survey's column of sampling weights."] = None
    clusters: Annotated[Texts, "A survey's column or columns of first-stage clusters."] = None
    survey_strata: Annotated[Texts, "A survey's column or columns of sampling strata."] = None
    survey_sizes: Annotated[
        Text, "A survey's column with each stratum's number of clusters in the population."
    ] = None
    label: Annotated[
        Texts, "COLUMN=TEXT or COLUMN:VALUE=TEXT, to name it in the output. Repeatable."
    ] = None


@dataclass(frozen=True)
class Reading(Flags):
    sheet: Annotated[Text, "The name of the workbook's sheet."] = None
    encoding: Annotated[Text, "The text file's encoding."] = None
    separator: Annotated[Text, "The text file's field separator."] = None
    decimal: Annotated[Text, "The decimal mark: . or ,"] = None


@dataclass(frozen=True)
class Question(Flags):
    exposed: Annotated[Texts, "The dose or level to compare with --reference."] = None
    at: Annotated[
        Texts, "COLUMN=VALUE, to set a covariate for everyone or select a stratum. Repeatable."
    ] = None
    window: Annotated[Text, WINDOW] = None
    over: Annotated[Text, "Risk sets: a file of the people to average over."] = None
    over_sheet: Annotated[Text, "The sheet of the workbook in --over, if not --sheet."] = None


@dataclass(frozen=True)
class Known(Flags):
    tau: Annotated[Text, TAU] = None
    mass: Annotated[
        float | None, "The probability of the range in --tau, --at-risk or --fraction."
    ] = None
    support: Annotated[Text, "LOW:HIGH, where the rest of that probability lies."] = None
    stratum_tau: Annotated[
        Texts, "STRATUM=LOW:HIGH (repeatable), or a column, or two as LOW:HIGH."
    ] = None
    population: Annotated[Texts, "The strata's sizes: STRATUM=SIZE (repeatable), or a column."] = (
        None
    )
    at_risk: Annotated[
        Text, "Risk sets: the number at risk, as a column, a number or LOW:HIGH."
    ] = None
    fraction: Annotated[
        Text, "Risk sets: the sampled share, as a column, a number or LOW:HIGH."
    ] = None
    dependence: Annotated[Text, "Risk sets: together, independent or smooth priors."] = None
    baseline_risk: Annotated[
        Text, "Matched sets: the risk without exposure, written as --tau is."
    ] = None


@dataclass(frozen=True)
class Outside(Flags):
    incidence: Annotated[Text, f"A registry's rates of the disease, by age: {RATES}"] = None
    age: Annotated[Text, "With --incidence: the column of ages. --window gives those asked of."] = (
        None
    )
    incidence_per: Annotated[float | None, PER] = None
    incidence_scale: Annotated[Text, SCALE] = None
    incidence_columns: Annotated[Texts, COLUMNS] = None
    competing: Annotated[Text, f"The rates of competing events, such as death: {RATES}"] = None
    competing_exposed: Annotated[
        Text, "Their rates with the exposure, if those in --competing hold only without it."
    ] = None
    competing_per: Annotated[float | None, PER] = None
    competing_scale: Annotated[Text, SCALE] = None
    competing_columns: Annotated[Texts, COLUMNS] = None


@dataclass(frozen=True)
class Bias(Flags):
    sensitivity: Annotated[Texts, f"The share of the exposed recorded as exposed: {ACCURACY}"] = (
        None
    )
    specificity: Annotated[Texts, "The same for the unexposed, written as --sensitivity is."] = None
    selection_cases: Annotated[Text, f"Among cases, {ENTRY}"] = None
    selection_controls: Annotated[Text, f"Among controls, {ENTRY}"] = None
    confounding: Annotated[bool, "Allow for confounding of any strength (Manski's bounds)."] = False
    exposure_ratio: Annotated[Text, "A cap on a confounder's ratio with the exposure."] = None
    outcome_ratio: Annotated[Text, "A cap on a confounder's risk ratio with the outcome."] = None
    never_protects: Annotated[bool, "Confounding: exposure lowers nobody's risk."] = False
    exposed_no_healthier: Annotated[bool, "Confounding: it can only exaggerate harm."] = False


@dataclass(frozen=True)
class Level(Flags):
    level: Annotated[float | None, "The intervals' probability; by default 0.95."] = None


@dataclass(frozen=True)
class Draws(Level):
    draws: Annotated[int | None, "The number of draws."] = None
    seed: Annotated[int | None, "The random seed."] = None


@dataclass(frozen=True)
class Fit(Draws):
    fit: Annotated[Text, "auto (the default), ml, firth or weighting."] = None
    interval: Annotated[Text, "set or pointwise."] = None


@dataclass(frozen=True)
class Sampler(Draws):
    chains: Annotated[int | None, "The number of chains; --draws is for each."] = None
    method: Annotated[Text, "nuts or importance."] = None
    prior: Annotated[
        Texts, "TERM=LOW:HIGH, a 95% prior range for a term's odds ratio. Repeatable."
    ] = None
    shrink: Annotated[
        bool, "Give the covariates a shrinkage prior. By default, only if they are too many."
    ] = False
    no_shrink: Annotated[bool, "Keep independent priors, however many the covariates."] = False
    fit: Annotated[Text, "weighting, to build on the weighting estimator."] = None


@dataclass(frozen=True)
class Printing(Flags):
    json: Annotated[bool, "Print one JSON object; all else goes to standard error."] = False


@dataclass(frozen=True)
class Output(Printing):
    report: Annotated[Text, "Write a self-contained HTML report here."] = None
    save: Annotated[Text, "Write the result here, as netCDF."] = None
    table: Annotated[Text, "Write the table here: .csv, .md, .tex, .docx or .xlsx."] = None


@dataclass(frozen=True)
class Classical(Level):
    estimator: Annotated[Text, f"One of {', '.join(ESTIMATORS)}. By default, all that apply."] = (
        None
    )
    rates: Annotated[Text, "Whittemore: a column with each stratum's rate, as a proportion."] = None
    per_100000: Annotated[bool, "The rates are per 100,000."] = False
    population: Annotated[
        Texts, "Whittemore: a column of stratum sizes. Sobel: LEVEL=SIZE, repeatable."
    ] = None
    levels: Annotated[Texts, "Sobel: a level to count in the etiologic fraction. Repeatable."] = (
        None
    )
    sampling: Annotated[Text, "Sobel: simple or by_exposure."] = None


@dataclass(frozen=True)
class Published(Level):
    interval: Annotated[Text, "The published limits, LOW:HIGH."] = None
    exposed_controls: Annotated[float | None, "The share of the controls who were exposed."] = None
    controls: Annotated[int | None, "The number of controls behind that share."] = None
    tau: Annotated[Text, TAU] = None


@dataclass(frozen=True)
class Subgroup(Flags):
    by: Annotated[Text, "A column of the formula, for the results in each of its subgroups."] = None


@dataclass(frozen=True)
class Analysis(Flags):
    """What every verb takes. A field that is itself a group brings all of its flags."""

    design: Design
    exposure: Exposure
    reading: Reading
    question: Question
    subgroup: Subgroup
    known: Known
    outside: Outside
    bias: Bias


def flag(name: str) -> str:
    """A field's name as it is typed."""
    return "--" + name.replace("_", "-")
