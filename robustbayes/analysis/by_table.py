"""The coefficient draws of each of a study's tables, which is one table unless they are imputed."""

from dataclasses import replace

from robustbayes.analysis.arguments import FitName
from robustbayes.analysis.coefficients import (
    FIRTH,
    Coefficients,
    check_reusable,
    from_one_fit,
    from_posterior,
)
from robustbayes.designs.imputed.each import each_table
from robustbayes.designs.protocol import Study
from robustbayes.errors import note
from robustbayes.fitting.draws import Share, shares
from robustbayes.records.results import PosteriorRecord
from robustbayes.scenarios.question import Question


def from_fits(
    study: Study, questions: list[list[Question]], fit: FitName, count: int, seed: int
) -> list[list[Coefficients]]:
    """By table, then by question. If any table needs Firth's fit, all get it."""
    tables, portions = study.tables, shares(len(study.tables), count, seed)
    found = each_table(
        lambda table, own, share: from_one_fit(table, own, fit, *share), tables, questions, portions
    )
    plain = [k for k, own in enumerate(found) if own[0].method != FIRTH]
    if len(plain) < len(found):
        for k in plain:
            note("One kind of fit serves all the imputed tables, so Firth's was used in each.")
            found[k] = from_one_fit(tables[k], questions[k], "firth", *portions[k])
    return found


def from_posteriors(
    study: Study,
    questions: list[list[Question]],
    posterior: PosteriorRecord,
    count: int | None,
    seed: int | None,
) -> list[list[Coefficients]]:
    """The same from an earlier posterior, of whose draws each table takes its own."""
    tables, about, values = study.tables, posterior.about, posterior.coefficient_draws
    if len(tables) == 1:
        return [[from_posterior(study, own, posterior, count, seed) for own in questions[0]]]
    check_reusable(study, posterior, count)

    def of_table(k: int, share: Share) -> list[Coefficients]:
        its_own = replace(
            posterior,
            about=replace(about, fingerprint=tables[k].fingerprint),
            coefficient_draws=values[k :: len(tables)],
        )
        found = (from_posterior(tables[k], q, its_own, *share[:2]) for q in questions[k])
        return [replace(own, draws=replace(own.draws, offset=share.offset)) for own in found]

    portions = shares(len(tables), count or len(values), about.seed if seed is None else seed)
    return each_table(of_table, range(len(tables)), portions)
