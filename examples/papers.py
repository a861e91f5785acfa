"""Rerun the tables of the papers beside their printed values.

    python examples/papers.py [TRIALS]

TRIALS is the number of studies in each simulation, 1,000 by default. docs/papers.md discusses
the outcome.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

import robustbayes as rb
from robustbayes.classical import greenland_drescher, lui, lui_coverage, whittemore

ESTIMATES = ["estimate_low", "estimate_high"]


def show(title, rows, digits=3):
    """Rows of a label, our figures, and the printed ones."""
    print(f"\n{title}")
    lines = [("", "here", "printed")]
    for label, ours, printed in rows:
        lines.append((label, " ".join(f"{value:.{digits}f}" for value in ours), printed))
    first, second = (max(len(line[j]) for line in lines) for j in (0, 1))
    for label, ours, printed in lines:
        print(f"  {label:<{first}}   {ours:<{second}}   {printed}", flush=True)


def whittemores_examples():
    rows = []
    for name, terms, known, printed in [
        ("breast_cancer", "late_first_birth + age", False, "14.8 3.1"),
        ("breast_cancer", "late_first_birth + age + over_12_years_education", False, "10.5 3.8"),
        ("breast_cancer", "late_first_birth", False, "17.1 3.5"),
        ("breast_cancer", "late_first_birth + age", True, "13.5 3.3"),
        ("bladder_cancer", "smoker + age", False, "30.0 19.7"),
        ("bladder_cancer", "smoker", False, "40.0 10.5"),
        ("bladder_cancer", "smoker + age", True, "30.1 19.2"),
    ]:
        data = rb.datasets.load(name).assign(rate=lambda d: d["rate_per_100000"] / 1e5)
        options = {"rates": "rate", "population": "population_thousands"} if known else {}
        found = whittemore(
            rb.CaseControl(f"cbind(cases, controls) ~ {terms}", data), terms.split()[0], **options
        )
        rows.append(
            (terms + ", known rates" * known, 100 * np.array([found.estimate, found.se]), printed)
        )
        if printed in ("14.8 3.1", "30.0 19.7"):
            ends = [end for method in ("log1m", "wald", "logit") for end in found.interval(method)]
            limits = (
                "8.5 20.7 8.7 20.9 9.8 22.0"
                if "breast" in name
                else "-21.5 59.6 -8.6 68.5 6.4 72.9"
            )
            rows.append(("  log(1 - A), Wald and logit limits", 100 * np.array(ends), limits))
    show("Whittemore (1983), examples: fraction and standard error, in per cent", rows, 1)


def summary(found, truth):
    """Mean, SD, mean SE, and the coverage of the Wald and log(1 - A) intervals."""
    estimates = [one.estimate for one in found]
    covered = [
        np.mean([a <= truth <= b for a, b in (f.interval(m) for f in found)])
        for m in ("wald", "log1m")
    ]
    return np.mean(estimates), np.std(estimates, ddof=1), np.mean([f.se for f in found]), *covered


def whittemores_simulation(random, trials):
    rows = []
    for size, among_cases, among_controls, printed in [
        (100, 0.5, 0.2, "true .375; estimates run low (Figure 1)"),
        (100, 0.8, 0.8, "true 0; severe downward bias, coverage above .99"),
        (500, 0.5, 0.2, "true .375; close to it, and to .95"),
    ]:
        found = []
        for _ in range(trials):
            sizes = random.multinomial(size, [0.1] * 10)
            cases, controls = (
                np.r_[(k := random.binomial(sizes, p)), sizes - k]
                for p in (among_cases, among_controls)
            )
            data = {
                "y": cases,
                "n": controls,
                "x": np.repeat([1, 0], 10),
                "s": np.tile(range(10), 2),
            }
            found.append(whittemore(rb.CaseControl("cbind(y, n) ~ x + s", data), "x"))
        label = f"{size} matched pairs, {among_cases:.0%} and {among_controls:.0%} exposed"
        rows.append((label, summary(found, 1 - (1 - among_cases) / (1 - among_controls)), printed))
    show("Whittemore (1983), 10 strata: mean, SD, mean SE, coverage of Wald and log(1 - A)", rows)


def luis_tables():
    def exact(ratio, exposed, pairs):
        return lui_coverage(
            odds_ratio=ratio, exposed_cases=exposed, case_only=exposed / 2, pairs=pairs
        )

    found = lui(rb.Matched.from_pairs(both_exposed=12, case_only=43, control_only=7, neither=121))
    printed = {
        "wald": ".172 .331",
        "log": ".183 .345",
        "logit": ".181 .339",
        "log1m": ".168 .327",
        "quadratic": ".167 .325",
    }
    rows = [(method, found.interval(method), text) for method, text in printed.items()]
    show("Lui (2001), example", [("estimate", [found.estimate], ".252"), *rows])
    rows = []
    for ratio, exposed, coverage, length in [
        (1, 0.5, ".938 .000 .000 .976 .950", "1.58 .932 .817 1.98 1.45"),
        (2, 0.5, ".943 .840 .908 .982 .983", "1.08 .848 .707 1.28 .994"),
        (4, 0.8, ".955 .931 1.00 .967 .996", ".832 .678 .675 1.06 .825"),
    ]:
        table = exact(ratio, exposed, 20)
        rows += [(f"OR {ratio}, {exposed:.0%} exposed: coverage", table["coverage"], coverage)]
        rows += [("  mean length", table["mean_length"], length)]
    show("Lui (2001), Table 1 at 20 pairs: Wald, log, logit, log(1 - A), quadratic", rows)
    undefined = {
        1: [".91 .82 .73 .65", ".65 .59 .56 .55", ".56 .54 .53 .52"],
        2: [".91 .80 .68 .53", ".52 .35 .23 .12", ".23 .09 .02 .00"],
        4: [".91 .79 .64 .45", ".45 .21 .09 .02", ".08 .01 .00 .00", ".03 .00 .00 .00"],
        8: [".91 .78 .62 .41", ".40 .14 .04 .00", ".03 .00 .00 .00", ".01 .00 .00 .00"],
        32: [".91 .78 .61 .38", ".37 .09 .01 .00", ".01 .00 .00 .00", ".00 .00 .00 .00"],
    }
    rows = [
        (
            f"OR {ratio}, {exposed:.0%} exposed",
            [exact(ratio, exposed, n).loc["log", "undefined"] for n in (20, 50, 100, 200)],
            text,
        )
        for ratio, texts in undefined.items()
        for exposed, text in zip((0.01, 0.1, 0.5, 0.8), texts, strict=False)
    ]
    show("Lui (2001), Table 2: the chance of no log or logit interval at 20 to 200 pairs", rows, 2)


def greenland_dreschers_tables(random, trials):
    columns = "mean, SD, mean SE, coverage of Wald and log(1 - A)"
    cells = {"birth": np.repeat(range(4), 3), "age": np.tile(["50", "55", "60"], 4)}
    shares = np.outer([0.117, 0.370, 0.418, 0.095], [0.440, 0.335, 0.225]).ravel()
    unexposed = np.tile([-6.24, -6.10, -6.01], 4)

    def simulated(design, raised, draw):
        risk = expit(unexposed + raised + 0.155 * cells["birth"])
        tables = (cells | dict(zip("yn", draw(risk), strict=True)) for _ in range(trials))
        found = [
            greenland_drescher(design("cbind(y, n) ~ birth + age", t), "birth") for t in tables
        ]
        return summary(found, 1 - shares @ expit(unexposed + raised) / (shares @ risk))

    def cohort(size):
        people = np.round(size * shares).astype(int)
        return lambda risk: (ill := random.binomial(people, risk), people - ill)

    def sample(*sizes):
        return lambda risk: [
            random.multinomial(n, shares * p / (shares @ p))
            for n, p in zip(sizes, (risk, 1 - risk), strict=True)
        ]

    rows = [
        (f"{size:,} people, {share} cases", simulated(rb.Cohort, raised, cohort(size)), printed)
        for size, share, raised, printed in [
            (1000, "5%", 2.9546, ".185 .219 .218 .937 .947"),
            (4000, "5%", 2.9546, ".196 .108 .108 .949 .949"),
            (16000, "5%", 2.9546, ".204 .055 .054 .943 .946"),
            (1000, "25%", 4.8054, ".164 .091 .091 .948 .952"),
            (4000, "25%", 4.8054, ".164 .046 .046 .947 .946"),
            (16000, "25%", 4.8054, ".166 .023 .023 .948 .949"),
        ]
    ]
    show(f"Greenland and Drescher (1993), Table 1: {columns}", rows)
    rows = [
        (
            f"{cases:,} cases, {controls:,} controls",
            simulated(rb.CaseControl, 0, sample(cases, controls)),
            printed,
        )
        for cases, controls, printed in [
            (100, 100, ".183 .227 .223 .943 .952"),
            (100, 500, ".202 .170 .169 .940 .952"),
            (300, 300, ".206 .125 .124 .944 .950"),
            (300, 1200, ".205 .100 .099 .945 .950"),
            (600, 600, ".208 .088 .087 .945 .949"),
            (3000, 3000, ".212 .039 .039 .950 .951"),
        ]
    ]
    show(f"Greenland and Drescher (1993), Table 2: {columns}", rows)
    rows = [
        (f"{size} of each, correlation {rho}", gaussian(random, trials, size, rho), printed)
        for size, rho, printed in [
            (100, 0, ".436 .192 .189 .928 .957"),
            (100, 0.5, ".461 .267 .256 .926 .957"),
            (250, 0, ".438 .122 .118 .938 .943"),
            (250, 0.5, ".494 .149 .148 .937 .948"),
            (500, 0, ".446 .080 .082 .949 .961"),
            (500, 0.5, ".502 .104 .103 .951 .951"),
        ]
    ]
    show(f"Greenland and Drescher (1993), Table 3: {columns}", rows)


def gaussian(random, trials, size, rho):
    covariance, case, found = np.array([[1, rho], [rho, 1]]), np.repeat([1, 0], size), []
    for _ in range(trials):
        x = random.multivariate_normal([2, 0], covariance, 2 * size) + np.outer(
            case, covariance @ [0.28, 0.82]
        )
        study = rb.CaseControl(
            "case ~ a + b", pd.DataFrame(x, columns=["a", "b"]).assign(case=case)
        )
        found.append(greenland_drescher(study, "a", reference=0))
    return summary(found, 1 - np.exp(-0.28 * (2 + 0.14 + rho * 0.82)))


def king_and_zeng():
    def bounds(cases, of_cases, controls, of_controls, tau):
        study = rb.CaseControl.from_counts(
            exposed_cases=cases,
            unexposed_cases=of_cases - cases,
            exposed_controls=controls,
            unexposed_controls=of_controls - controls,
        )
        return rb.bounds(study, "exposed", tau=tau).table.set_index("quantity")

    ranged, ignorant = (
        bounds(600, 1000, 490, 1000, tau)[ESTIMATES] for tau in ((0.05, 0.15), None)
    )
    printed = {
        "risk_exposed": ".06 .18",
        "risk_reference": ".04 .12",
        "risk_ratio": "1.46 1.53",
        "risk_difference": ".021 .056",
    }
    rows = [(name, ranged.loc[name], text) for name, text in printed.items()]
    rows += [
        (f"{name}, ignorance", ignorant.loc[name], text)
        for name, text in (("risk_ratio", "1 1.57"), ("risk_difference", "0 .11"))
    ]
    show("King and Zeng (2002), section 7.3", rows)
    tau, rows = rb.Range(0.097, 0.29, mass=0.99, support=(0, 0.6)), []
    names = ["odds_ratio", "risk_ratio", "risk_difference", "risk_reference", "risk_exposed"]
    for factor, cases, controls, texts in [
        ("drug use", 285, 483, ["1.44 2.70", "1.31 2.45", ".03 .19", ".05 .26", ".10 .38"]),
        ("pneumonia", 83, 129, ["1.01 1.88", "1.01 1.73", ".00 .13", ".08 .31", ".09 .40"]),
        ("cirrhosis", 36, 47, ["1.01 2.49", "1.03 2.17", ".00 .20", ".08 .31", ".10 .50"]),
    ]:
        table = bounds(cases, 350, controls, 700, tau)[["lower", "upper"]]
        rows += [(f"{factor}: {n}", table.loc[n], t) for n, t in zip(names, texts, strict=True)]
    show("King and Zeng (2002), Table I, on counts inferred from its odds ratios", rows, 2)


def main(trials=1000):
    random = np.random.default_rng(2002)
    with warnings.catch_warnings():
        # Whittemore chose sparse data on purpose.
        warnings.filterwarnings("ignore", "Whittemore's estimator is unreliable")
        whittemores_examples()
        whittemores_simulation(random, trials)
        luis_tables()
        # In Table 3, the reference of 0 is two standard deviations below the mean exposure.
        warnings.filterwarnings("ignore", "a = 0 is far outside")
        greenland_dreschers_tables(random, trials)
    king_and_zeng()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
