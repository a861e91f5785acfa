"""The command line's options, in groups that the commands share."""

from typing import Any

from robustbayes.analysis.checks import ESTIMATORS

Spec = dict[str, tuple[Any, str]]  # by name: the type, and the help
REQUIRED = {"formula", "exposure"}
MANY = list[str]

STUDY: Spec = {
    "formula": (str, 'Such as "case ~ alc80 + agegp". A formula is code.'),
    "exposure": (MANY, "The exposure's column. Repeat it for a joint contrast."),
    "reference": (MANY, "The unexposed level or dose."),
    "case": (str, "The outcome's value that means a case."),
    "design": (
        str,
        "case-control, risk-set, matched or cohort. By default the flags below decide.",
    ),
    "counts": (str, "A column with the number of people behind each row."),
    "strata": (MANY, "The matching strata's column or columns."),
    "sets": (MANY, "The matched sets' column or columns."),
    "time": (str, "With --sets: the event time's column, for a risk-set study."),
    "share_of_cases": (float, "Risk sets: the share of the cohort's cases that were sampled."),
    "cohort": (bool, "The study is a cohort."),
    "person_time": (str, "A cohort's column of person-time."),
    "sheet": (str, "The workbook's sheet."),
    "encoding": (str, "The text file's encoding."),
    "separator": (str, "The text file's field separator."),
    "decimal": (str, "The decimal mark: . or ,"),
}
QUESTION: Spec = {
    "exposed": (MANY, "The dose or level to compare with --reference."),
    "at": (MANY, "COLUMN=VALUE, for a covariate to set or a stratum to select. Repeatable."),
    "tau": (str, "The share of the population who are cases: 0.002, 0.001:0.005, 0.1%:0.5%, "
            "prior:0.001:0.005 (a Beta prior with 95% there), beta:A:B or unknown."),
    "mass": (float, "The probability of the range in --tau or --fraction."),
    "support": (str, "LOW:HIGH, where the rest of that probability lies."),
    "stratum_tau": (MANY, "STRATUM=LOW:HIGH (repeatable), or a column, or two as LOW:HIGH."),
    "population": (MANY, "The strata's sizes: STRATUM=SIZE (repeatable), or a column."),
    "at_risk": (str, "Risk sets: the number at risk, as a column, a number or LOW:HIGH."),
    "fraction": (str, "Risk sets: the sampled share, as a column, a number or LOW:HIGH."),
    "dependence": (str, "Risk sets: together, independent or smooth priors."),
    "window": (str, "Risk sets: START:END, for START < time <= END."),
    "over": (str, "Risk sets: a file of the people to average over."),
}  # fmt: skip
LEVEL: Spec = {"level": (float, "The intervals' probability; by default 0.95.")}
DRAWS: Spec = LEVEL | {"draws": (int, "The number of draws."), "seed": (int, "The random seed.")}
FIT: Spec = {"fit": (str, "ml or firth."), "interval": (str, "set or pointwise.")}
SAMPLER: Spec = {
    "chains": (int, "The number of chains; --draws is for each."),
    "method": (str, "nuts or importance."),
    "prior": (MANY, "TERM=LOW:HIGH, a 95% prior range for a term's odds ratio. Repeatable."),
}
JSON: Spec = {"json": (bool, "Print one JSON object; all else goes to standard error.")}
OUTPUT: Spec = JSON | {
    "report": (str, "Write a self-contained HTML report here."),
    "save": (str, "Write the result here, as netCDF."),
    "table": (str, "Write the table here: .csv, .md or .tex."),
}
CLASSICAL: Spec = {
    "estimator": (str, f"One of {', '.join(ESTIMATORS)}. By default, all that apply."),
    "rates": (str, "Whittemore: a column with each stratum's rate, as a proportion."),
    "per_100000": (bool, "The rates are per 100,000."),
    "population": (MANY, "Whittemore: a column of stratum sizes. Sobel: LEVEL=SIZE, repeatable."),
    "levels": (MANY, "Sobel: a level to count in the etiologic fraction. Repeatable."),
    "sampling": (str, "Sobel: simple or by_exposure."),
}
PUBLISHED: Spec = {
    "interval": (str, "The published limits, LOW:HIGH."),
    "exposed_controls": (float, "The share of the controls who were exposed."),
    "tau": QUESTION["tau"],
}
FILE = ("file", str, "The data file, or bundled:NAME for a bundled data set.")
