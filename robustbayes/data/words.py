"""How people write values: spaces, letter case, missing codes, and words for yes and no."""

import re
import unicodedata
from numbers import Real
from typing import Any

import numpy as np

# "None" is absent on purpose: it is a common level of exposure.
MISSING = frozenset({"", ".", "na", "n/a", "nan", "#n/a", "<na>", "null", "#null!"})
YES = frozenset({"yes", "y", "true", "t", "case", "cases", "positive", "present", "diseased"})
NO = frozenset({"no", "n", "false", "f", "control", "controls", "negative", "absent", "healthy"})
NO |= {"non-case", "noncase", "non case", "ctrl"}
_NONE = re.compile(
    r"no|none|never|false|absent|negative|unexposed|untreated|unvaccinated|placebo"
    r"|(not|non|never)[ _-]?(exposed|smok(er|ers|ed|ing)|drinkers?|users?|used|treated|vaccinated)"
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.ASCII | re.I)
# Invisible characters go, and the full-width forms of East Asian keyboards become plain ones.
_PLAIN: dict[int, int | None] = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u2060"))
_PLAIN |= {code + 0xFEE0: code for code in range(0x21, 0x7F)}


def tidy(text: str) -> str:
    """Trim, collapse spaces of any kind, and compose accents."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_PLAIN))
    return " ".join(text.split())


def fold(text: str) -> str:
    """The form under which two spellings are one. Genotypes such as AA, Aa and aa stay apart."""
    text = tidy(text)
    folded = text.casefold()
    return text if len(folded) == 2 and folded[0] == folded[1] else folded


def as_number(text: str) -> float | None:
    """The number that a tidy text spells, if it spells one."""
    text = text.replace("\u2212", "-")
    return float(text) if _NUMBER.fullmatch(text) else None


def key(value: Any) -> float | str:
    """The form under which a user's value is looked up among a column's levels."""
    if isinstance(value, Real | np.bool_):
        return float(value)
    text = fold(str(value))
    number = {"false": 0.0, "true": 1.0}.get(text, as_number(text))
    return text if number is None else number


def truth(value: Any) -> bool | None:
    """Whether a value plainly means a case or a non-case; None if it is not plain."""
    found = key(value)
    return True if found in YES or found == 1 else False if found in NO or found == 0 else None


def plain_reference(levels: tuple[Any, ...]) -> int | None:
    """The place of the one level that plainly means 'unexposed'."""
    keys = [key(level) for level in levels]
    if set(keys) in ({"n", "y"}, {"f", "t"}):
        return keys.index(min(keys, key=str))
    found = [j for j, k in enumerate(keys) if k == 0 or (isinstance(k, str) and _NONE.fullmatch(k))]
    return found[0] if len(found) == 1 else None
