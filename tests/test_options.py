"""Every option in every design gives a result or a refusal, as the manual's table says."""

import numpy as np
import pytest

import robustbayes as rb
from tests import options
from tests.helpers import ENDS, refused

pytestmark = pytest.mark.slow

NOT_COPIED = ("`rb.posterior`, `rb.compare`", "A list of imputed tables")


def test_the_page_shows_what_each_cell_does():
    shown = options.TABLE.search(options.PAGE.read_text("utf-8"))[0]
    assert shown.splitlines() == options.table().splitlines(), "Run `make pages`."


@pytest.mark.parametrize("option", [own for own in options.OPTIONS if own not in NOT_COPIED])
def test_copies_of_a_table_give_its_estimates_under_each_option(option):
    """In the last design that takes the option, which is a survey wherever one does."""
    for design in reversed(options.DESIGNS):
        entry, plain = options.attempt(design, option)
        if entry == options.WORKS:
            break
    entry, pooled = options.attempt(design, option, copies=5)
    if option.startswith(("`bias=", "`rb.likelihood")):
        assert entry == options.REFUSED and "does not pool imputed" in str(pooled)
    elif "e_value" in option:
        assert pooled[0] == pytest.approx(plain[0])
    else:
        assert entry == options.WORKS, pooled
        np.testing.assert_allclose(pooled.table[ENDS[:2]], plain.table[ENDS[:2]], rtol=1e-6)


@pytest.mark.parametrize(
    ("design", "keyword", "advice"),
    [
        (rb.Matched, "counts", "a row for each person"),
        (rb.Cohort, "weights", "rb.Survey"),
        (rb.CaseControl, "stratum", "Did you mean 'strata'"),
    ],
)
def test_a_constructor_says_where_a_keyword_belongs(design, keyword, advice):
    with refused(f"rb.{design.__name__} takes no {keyword}=.*{advice}"):
        design("case ~ x", options.DATA, **{keyword: "weight"})


@pytest.mark.filterwarnings("ignore::robustbayes.RobustBayesWarning")
def test_a_table_whose_odds_ratio_varies_has_a_report(tmp_path):
    table = options.Trial("Cumulative survey", copies=5).ask(rb.table, ["x"])
    page = table.report(tmp_path / "table.html").read_text("utf-8")
    assert "5 imputed tables" in page and "300 clusters" in page
