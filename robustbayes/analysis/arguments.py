"""The arguments that the verbs share."""

from typing import Literal, NamedTuple

from robustbayes import limits
from robustbayes.designs.protocol import Study, require_study
from robustbayes.errors import probability, whole

DEFAULT_SEED = 2002

FitName = Literal["auto", "ml", "firth"]
IntervalKind = Literal["set", "pointwise"]
Method = Literal["nuts", "importance"]


class Settings(NamedTuple):
    """The intervals' level, the number of draws and the seed."""

    level: float
    draws: int
    seed: int


def check_settings(study: Study, level: float, draws: int, seed: int | None) -> Settings:
    require_study(study)
    count = whole("draws", draws, 10, limits.DRAWS)
    stored = count * len(study.sample.terms)
    limits.check("draws × terms", stored, limits.STORED_DRAWS, "Use fewer draws.")
    seed = DEFAULT_SEED if seed is None else whole("seed", seed, 0, 2**63)
    return Settings(probability("level", level), count, seed)
