"""Speed and memory, each as a ratio to a peer in the same run.

    python -m benchmarks.speed [NAME ...]

A peer that is not installed is reported and skipped. R needs the packages survival and Zelig.
"""

import logging
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

import robustbayes as rb
from robustbayes.fitting.newton import maximise
from robustbayes.fitting.scaling import standardise

RANGE = (0.001, 0.005)


def timed(work, repeats=5):
    """The median time, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def in_r(script):
    """Run R code that prints a time."""
    if not shutil.which("Rscript"):
        raise ImportError("Rscript")
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    if done.returncode:
        raise ImportError(done.stderr.strip())
    return float(done.stdout.split()[-1])


def row(work, ours, peer, theirs, target, *, at_most=False):
    ratio = ours / theirs if at_most else theirs / ours
    met = ratio <= target if at_most else ratio >= target
    wording = f"{ratio:.3g} times {'as long' if at_most else 'quicker'}"
    print(
        f"| {work} | {ours:.3g} s | {peer}, {theirs:.3g} s | {wording} | {target:g} | "
        f"{'met' if met else 'MISSED'} |",
        flush=True,
    )


def sample(rows, covariates, correlation=0.0):
    """A binary exposure `x` and continuous covariates; and the formula."""
    random = np.random.default_rng(0)
    z = np.sqrt(1 - correlation) * random.normal(size=(rows, covariates))
    z += np.sqrt(correlation) * random.normal(size=(rows, 1))
    data = pd.DataFrame(z).add_prefix("z")
    formula = "case ~ x + " + " + ".join(data.columns)
    data["x"] = (random.random(rows) < expit(0.5 * z[:, 0] - 0.8)).astype(int)
    slopes = np.resize([0.3, -0.2], covariates)
    data["case"] = (random.random(rows) < expit(-1 + 0.7 * data["x"] + z @ slopes)).astype(int)
    return formula, data


def conditional():
    from statsmodels.discrete.conditional_models import ConditionalLogit

    formula, data = sample(100_000, 4)
    columns = ["x", "z0", "z1", "z2", "z3"]
    chances = softmax(
        (data[columns] @ [0.7, 0.3, -0.2, 0.3, -0.2]).to_numpy().reshape(-1, 5), axis=1
    )
    data["case"] = np.random.default_rng(1).multinomial(1, chances).ravel()
    data["set"] = data["time"] = np.repeat(np.arange(1, 20_001), 5)

    def build():
        return rb.RiskSet(formula, data, sets="set", time="time")

    study = build()
    model = type(study.sample.likelihood)
    fit, found = timed(
        lambda: maximise(
            standardise(
                model(study.sample.matrix, study.sample.cases, study.sample.likelihood.sizes)
            )
        )
    )
    whole, _ = timed(lambda: rb.bounds(build(), "x", tau=rb.AtRisk(500_000, 1_000_000)), 3)
    peer, theirs = timed(
        lambda: ConditionalLogit(data["case"], data[columns], groups=data["set"]).fit(disp=0), 1
    )
    np.testing.assert_allclose(found.estimate, theirs.params, atol=2e-3)
    row("Conditional logit fit, 20,000 sets of 1:4", fit, "statsmodels", peer, 200)
    row("Whole `bounds` on those sets", whole, "statsmodels' fit", peer, 10)
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(f"{folder}/sets.csv", index=False)
        clogit = in_r(
            f"library(survival); d <- read.csv('{folder}/sets.csv');"
            f"cat(median(replicate(5, system.time(clogit({formula} + strata(set), d))[3])))"
        )
    row("Conditional logit fit, 20,000 sets of 1:4", fit, "R's clogit", clogit, 5)


def averaged():
    import statsmodels.api as sm

    formula, data = sample(100_000, 10)
    ours, _ = timed(lambda: rb.bounds(rb.CaseControl(formula, data), "x", tau=RANGE))
    matrix = sm.add_constant(data.drop(columns="case"))
    peer, _ = timed(lambda: sm.GLM(data["case"], matrix, sm.families.Binomial()).fit())
    row(
        "Whole averaged `bounds`, 100,000 × 10", ours, "statsmodels' GLM fit", peer, 4, at_most=True
    )


def results_section():
    formula, data = sample(100_000, 10)
    exposures = ["x", "z1", "z2", "z3", "z4", "z5"]
    data[exposures] = (data[exposures] > 0) * 1
    doses = {"reference": 0, "values": np.linspace(-2, 2, 20)}

    def cost(function, what, **options):
        return timed(lambda: function(rb.CaseControl(formula, data), what, tau=RANGE, **options), 3)

    plain, _ = cost(rb.bounds, "x")
    for work, (ours, _) in {
        "`table` of 6 exposures": cost(rb.table, exposures),
        "`dose_response` of 20 doses": cost(rb.dose_response, "z0", **doses),
    }.items():
        row(f"{work}, 100,000 × 10", ours, "one `bounds`", plain, 5, at_most=True)


def biases():
    data = rb.datasets.load("esoph")
    all_three = [
        rb.Misclassification(sensitivity=(0.8, 0.95), specificity=(0.96, 0.99)),
        rb.Selection(controls=(0.6, 1)),
        rb.Confounding(exposure_ratio=2, outcome_ratio=3),
    ]

    def cost(bias):
        study = partial(rb.CaseControl, "case ~ alc80 + tob10 + agegp", data)
        return timed(lambda: rb.bounds(study(), "alc80", tau=RANGE, bias=bias))[0]

    row(
        "all three biases on esoph", cost(all_three), "plain `bounds`", cost(None), 20, at_most=True
    )


def usual_sizes():
    """A spline, centres and 8 continuous terms: 15, 25 and 35 terms."""
    import statsmodels.api as sm
    import statsmodels.formula.api as smf

    for rows, centres in {600: 3, 1_900: 13, 5_000: 23}.items():
        _, data = sample(rows, 10)
        data["centre"] = np.arange(rows) % centres
        terms = " + ".join(f"z{j}" for j in range(1, 9))
        formula = f"case ~ x + bs(z0, df=3) + C(centre) + {terms}"
        ours, _ = timed(partial(_whole_bounds, formula, data))
        theirs, _ = timed(
            lambda f=formula, d=data: smf.glm(f, d, family=sm.families.Binomial()).fit()
        )
        row(f"whole `bounds`, {rows:,} rows", ours, "statsmodels' GLM", theirs, 8, at_most=True)


def _whole_bounds(formula, data):
    return rb.bounds(rb.CaseControl(formula, data), "x", tau=RANGE)


def reading():
    _, data = sample(1_000_000, 6)
    data["centre"] = np.array(["north", "south", "east", "west"])[np.arange(len(data)) % 4]
    with tempfile.TemporaryDirectory() as folder:
        data.round(4).to_csv(path := f"{folder}/study.csv", index=False)
        ours, theirs = (timed(partial(read, path), 3)[0] for read in (rb.read, pd.read_csv))
    row("`rb.read` of a million rows", ours, "pandas", theirs, 2, at_most=True)


def reports():
    esoph = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
    children = rb.datasets.load("wilms_nested")
    nested = rb.RiskSet("case ~ unfav + stage34 + age_y", children, sets="set", time="time")

    def cost(study, exposure, **options):
        results = [rb.bounds(study, exposure, **options) for _ in range(3)]
        with tempfile.TemporaryDirectory() as folder:
            return timed(lambda: results.pop().report(f"{folder}/report.html"), 3)[0]

    plain = cost(esoph, "alc80", tau=RANGE)
    ours = cost(nested, "unfav", tau=rb.AtRisk(1500, 4100), window=(0, 1826))
    row("`report` of the nested Wilms study", ours, "that of esoph", plain, 1.5, at_most=True)


def profile():
    folder = os.environ.get("ROBUSTBAYES_REFERENCE", Path(__file__).parents[2] / "shared" / "data")
    path = Path(folder) / "mid.csv"
    if not path.exists():
        raise ImportError(
            "mid.csv (Zelig's data set `mid`); set ROBUSTBAYES_REFERENCE to its folder"
        )
    data, formula = pd.read_csv(path), "conflict ~ major + contig + power + maxdem + mindem + years"
    at = {"major": 0, "power": 0.3, "maxdem": 4, "mindem": -5, "years": 14}
    ours, _ = timed(
        lambda: rb.bounds(rb.CaseControl(formula, data), "contig", tau=(0.002, 0.005), at=at), 11
    )
    fixed = ", ".join(f"{name}={value}" for name, value in at.items())
    peer = in_r(
        f"suppressMessages(library(Zelig)); d <- read.csv('{path}');"
        "one <- function(tau) {"
        f"z <- zelig({formula}, model='relogit', tau=tau, data=d, cite=FALSE);"
        f"x <- setx(z, contig=0, {fixed}); x1 <- setx(z, contig=1, {fixed});"
        "sim(z, x=x, x1=x1, num=10000) };"
        "cat(median(replicate(5, system.time(lapply(c(0.002, 0.005), one))[3])))"
    )
    row(
        "`bounds` at a profile on `mid`, 10,000 draws",
        ours,
        "Zelig's two fits and simulations",
        peer,
        10,
    )


def nuts():
    import bambi

    from robustbayes.bayes import stack

    formula, data = sample(3_000, 6, correlation=0.8)
    logging.getLogger("pymc").setLevel(logging.ERROR)

    def ours():
        result = rb.posterior(rb.CaseControl(formula, data), "x", tau=RANGE, progress=False)
        return np.moveaxis(result.idata.posterior["coefficients"].values, 2, 0)

    def theirs():
        model = bambi.Model(formula, data, family="bernoulli")
        found = model.fit(
            chains=4, cores=1, progressbar=False, random_seed=0, inference_method="pymc"
        ).posterior
        return [found[name].values for name in ["Intercept", *data.columns.drop("case")]]

    seconds = []
    for work in (ours, theirs):
        work()  # fills the compiler's cache
        elapsed, draws = timed(work, 3)
        seconds.append(1000 * elapsed / min(stack.convergence(values)[1] for values in draws))
    row("NUTS, 3,000 × 7 correlated: 1,000 effective draws", seconds[0], "Bambi", seconds[1], 3)


def importance():
    formula, data = sample(100_000, 10)
    study = rb.CaseControl(formula, data)
    rb.posterior(rb.CaseControl(formula, data[:2000]), "x", tau=RANGE, progress=False)  # compiles
    ours, quick = timed(lambda: rb.posterior(study, "x", tau=RANGE, method="importance"), 3)
    peer, slow = timed(lambda: rb.posterior(study, "x", tau=RANGE, progress=False), 1)
    gap = (
        ((quick.coefficients - slow.coefficients)["estimate"] / slow.coefficients["se"]).abs().max()
    )
    k = quick.diagnostics["pareto_k"]
    work = f"Importance sampling, 100,000 × 10 (Pareto k {k:.2f}, means within {gap:.2f} SD)"
    row(work, ours, "our NUTS", peer, 30)


def command_line():
    def process(*arguments):
        return timed(
            lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 9
        )[0]

    path = Path(rb.__file__).parent / "data" / "bundled" / "esoph.csv"
    options = [
        "--formula",
        "case ~ alc80 + tob10 + agegp",
        "--exposure",
        "alc80",
        "--tau",
        "0.001:0.005",
    ]
    ours, peer = (
        process("-m", "robustbayes", "bounds", path, *options),
        process("-c", "import statsmodels.api"),
    )
    row(
        "`robustbayes bounds`, whole process",
        ours,
        "importing statsmodels.api",
        peer,
        1.5,
        at_most=True,
    )


def scaling():
    def measure(rows):
        code = (
            "import resource; from benchmarks.speed import *;"
            f"formula, data = sample({rows}, 10);"
            "work = lambda: rb.bounds(rb.CaseControl(formula, data), 'x', tau=RANGE).table;"
            "print(timed(work, 3)[0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
        )
        seconds, peak = subprocess.check_output([sys.executable, "-c", code], text=True).split()
        return float(seconds), int(peak) / (2**30 if sys.platform == "darwin" else 2**20)

    (small, _), (large, peak) = measure(100_000), measure(1_000_000)
    work = f"1,000,000 × 10 (peak {peak:.2f} GiB; 2 allowed, {'met' if peak < 2 else 'MISSED'})"
    row(work, large, "100,000 rows", small, 12, at_most=True)


def widget():
    def first():
        study = rb.CaseControl("case ~ alc80 + tob10 + agegp", rb.datasets.load("esoph"))
        return rb.elicit.widget(study, "alc80")

    _, controls = timed(first, 1)
    controls._draw = lambda: None
    tops = iter([0.002, 0.004, 0.01, 0.02, 0.05, 0.1, 0.003])
    ours, _ = timed(lambda: setattr(controls.slider, "value", (0.001, next(tops))), 7)
    row("A move of the widget's slider, drawing aside", ours, "the budget", 0.1, 1, at_most=True)


# The memory test comes first: a child process starts with its parent's peak.
BENCHMARKS = [
    scaling,
    command_line,
    averaged,
    results_section,
    biases,
    usual_sizes,
    reading,
    reports,
    profile,
    widget,
    conditional,
    nuts,
    importance,
]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | Ours | Peer | Ratio | Target | |\n|---|---|---|---|---|---|")
    for benchmark in BENCHMARKS:
        if benchmark.__name__ in (sys.argv[1:] or [benchmark.__name__]):
            try:
                benchmark()
            except ImportError as error:
                print(f"| {benchmark.__name__} | | not available: {error} | | | skipped |")
