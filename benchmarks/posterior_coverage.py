"""How often the default posterior's 95% intervals hold the truth in models of many terms.

    python -m benchmarks.posterior_coverage [WORD ...] [--replicates N] [--checked N] [--no-shrink]

It runs on one core, with 1,000 draws by importance sampling. The first studies of each scenario are
also sampled by NUTS, of whose draws 2.5% should lie beyond each of the other sampler's limits.
"""

import argparse
import warnings
import zlib

import numpy as np
import pandas as pd

import robustbayes as rb
from benchmarks.many_terms import SCENARIOS

NAMES = [
    "150 and 300, 20 terms",
    "150 and 300, 19 weak confounders",
    "exposure × 21 centres, 6 exposed cases each",
    "200 risk sets, 20 terms",
    "200 risk sets, 20 terms, with over=",
]


def sample(name, number, method, shrink):
    random = np.random.default_rng([zlib.crc32(name.encode()), number])
    drawn = SCENARIOS[name](random)
    options = drawn.options | {"chains": 1, "seed": number, "progress": False}
    return drawn.truth, rb.posterior(drawn.study, "x", method=method, shrink=shrink, **options)


def covered(name, number, shrink):
    """A refusal is a miss."""
    try:
        truth, result = sample(name, number, "importance", shrink)
    except rb.RobustBayesError:
        return {"refused": True}
    rows = {key: result[key] for key in truth}
    found = {key: row.lower <= truth[key] <= row.upper for key, row in rows.items()}
    fell_back = result.diagnostics["method"] == "nuts"
    return found | {"shrunk": bool(result.about.shrunk_for), "NUTS": fell_back, "refused": False}


def beyond(name, number, shrink):
    """For each quantity, the shares of the draws of NUTS below and above the other's interval."""
    (truth, quick), (_, slow) = (sample(name, number, m, shrink) for m in ("importance", "nuts"))
    draws = {key: slow.idata.posterior[key].values for key in truth}
    return [
        (np.mean(values < quick[key].lower), np.mean(values > quick[key].upper))
        for key, values in draws.items()
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="Words in the scenarios' names.")
    parser.add_argument("--replicates", type=int, default=300)
    parser.add_argument("--checked", type=int, default=4, help="Studies to sample by NUTS too.")
    parser.add_argument("--no-shrink", dest="shrink", action="store_const", const=False)
    options = parser.parse_args()
    names = [n for n in NAMES if not options.words or any(word in n for word in options.words)]
    warnings.simplefilter("ignore", rb.RobustBayesWarning)
    if options.replicates:
        print("| Scenario | Coverage | Lowest | Shrunk | Fell back to NUTS | Refused |")
        print("|---" * 6 + "|")
        for name in names:
            found = [covered(name, number, options.shrink) for number in range(options.replicates)]
            shares = 100 * pd.DataFrame(found).eq(True).mean()
            others = shares.reindex(["shrunk", "NUTS", "refused"], fill_value=0)
            held = shares.drop(others.index, errors="ignore")
            cells = [f"{held.min():.1f}–{held.max():.1f}", held.idxmin().replace("_", " ")]
            print(f"| {' | '.join([name, *cells, *others.map('{:.1f}'.format)])} |", flush=True)
    if options.checked:
        print("\n| Scenario | NUTS below the interval | NUTS above it |\n|---|---|---|")
        for name in names:
            tails = [beyond(name, number, options.shrink) for number in range(options.checked)]
            below, above = 100 * np.mean(tails, axis=(0, 1))
            print(f"| {name} | {below:.1f} | {above:.1f} |", flush=True)


if __name__ == "__main__":
    main()
