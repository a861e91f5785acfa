"""How people write values: spaces, letter case, missing codes, and words for yes and no."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
import pandas as pd

# A user's cell or level: mostly text or a number, but also a date, a duration or an interval.
Value: TypeAlias = Hashable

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


def unaccented(text: str) -> str:
    """The text without its accents."""
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))


def spelling(value: object) -> str:
    """A value as it is written. The number 1.0 and the text '1' agree; '01' and '1' do not."""
    if isinstance(value, timedelta | np.timedelta64):
        return str(pd.Timedelta(value)).removesuffix(" 00:00:00")
    if isinstance(value, date | np.datetime64):
        stamp = pd.Timestamp(value)
        return str(stamp.tz_convert("UTC") if stamp.tzinfo else stamp).removesuffix(" 00:00:00")
    if isinstance(value, Integral | np.bool_):
        return str(int(value))
    if isinstance(value, Real | Decimal):
        return repr(float(value) + 0.0).removesuffix(".0")
    return tidy(str(value))


def find(value: object, labels: Sequence[object]) -> int | None:
    """The place of the label that a user's value names.

    That is the label with its exact spelling, or else the only one that differs from it in no more
    than letter case or the way a number is written.
    """
    for form in (spelling, key):
        wanted = form(value)
        places = [place for place, label in enumerate(labels) if form(label) == wanted]
        if len(places) == 1:
            return places[0]
    return None


def rank(value: object) -> tuple[bool, float | str, str]:
    """Sorts numbers by size, and then text by the alphabet."""
    found = key(value)
    return isinstance(found, str), found, spelling(value)


def key(value: object) -> float | str:
    """A value apart from letter case and the way a number is written.

    Two labels of a column can share it, as '01' and '1' do. To look a label up, use `find`.
    """
    if isinstance(value, Real | np.bool_) and not isinstance(value, np.timedelta64):
        return float(value)
    text = fold(spelling(value))
    number = {"false": 0.0, "true": 1.0}.get(text, as_number(text))
    return text if number is None else number


def truth(value: object) -> bool | None:
    """Whether a value plainly means a case or a non-case; None if it is not plain."""
    found = key(value)
    return True if found in YES or found == 1 else False if found in NO or found == 0 else None


def is_plain_word(text: str) -> bool:
    """Whether a text is one of the everyday words whose letter case never matters."""
    word = text.casefold()
    known = word in YES | NO | {"male", "female", "exposed", "ever"} or _NONE.fullmatch(word)
    return bool(known) and len(word) > 1


def plain_reference(levels: Sequence[object]) -> int | None:
    """The place of the one level that plainly means 'unexposed'."""
    keys = [key(level) for level in levels]
    if len(keys) == 2 and set(keys) in ({"n", "y"}, {"f", "t"}):
        return keys.index(min(keys, key=str))
    found = [j for j, k in enumerate(keys) if k == 0 or (isinstance(k, str) and _NONE.fullmatch(k))]
    return found[0] if len(found) == 1 else None
