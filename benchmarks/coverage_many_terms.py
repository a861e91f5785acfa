"""How often the default intervals of `bounds` hold the truth in models of many terms.

python -m benchmarks.coverage_many_terms [WORD ...] [--replicates N] [--workers N]
"""

import robustbayes as rb
from benchmarks import replicates
from benchmarks.many_terms import SCENARIOS


def analyse(drawn, seed):
    draws = 400 if isinstance(drawn.study, rb.RiskSet) else 1000  # risk sets cost the most
    return rb.bounds(drawn.study, "x", draws=draws, seed=seed, **drawn.options)


if __name__ == "__main__":
    replicates.main(__doc__, SCENARIOS, analyse)
