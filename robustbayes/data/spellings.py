"""Decide which spellings in a column are one level. Case and zeros can carry meaning in a code."""

import re
from collections.abc import Iterable, Mapping

from robustbayes.data import words
from robustbayes.errors import listing, note, quote, warn

_GENOTYPE = re.compile(r"(?:([a-z])[/|]?\1[ /;]?)+", re.I)  # Aa, a/A, AaBb
_INITIALS = ({"m", "f"}, {"t", "f"})


def merge(name: str, tally: Mapping[str, int], *, declared: bool) -> dict[str, str]:
    """For each spelling, the usual spelling of its level. Every guess is announced.

    `tally` counts the rows with each spelling. `declared` says that they are listed categories.
    """
    alike = look_alikes(tally)
    initials = {text.casefold() for text in tally}
    usual = {text: text for text in tally}
    plain, guessed, codes, doubtful = [], [], [], []
    for group in alike:
        shown = " and ".join(map(quote, group))
        if _plainly_one(group, initials):
            plain.append(shown)
        elif _one_word(group) or initials in _INITIALS:
            guessed.append(shown)
        elif declared or _plainly_codes(group):
            codes.append(shown)
            continue
        else:
            doubtful.append(shown)
            continue
        usual |= dict.fromkeys(group, min(group, key=lambda text: (-tally[text], text)))
    where = f"In column {quote(name)}, these"
    if plain:
        note(f"{where} are read as one level each: {listing(plain)}.")
    if guessed:
        warn(
            f"{where} differ only in letter case, and are read as one level each: "
            f"{listing(guessed)}. Spell them alike to confirm it, or rename one if they differ."
        )
    if codes:
        note(f"{where} look alike, and are kept as different levels: {listing(codes)}.")
    if doubtful:
        warn(
            f"{where} look alike, and are kept as different levels: {listing(doubtful)}. If they "
            "mean the same, recode one; if not, make the column categorical to confirm it."
        )
    _flag_synonyms(name, tally)
    return usual


def look_alikes(spellings: Iterable[str]) -> list[list[str]]:
    """The groups of spellings that differ only in letter case, or that spell one number."""
    groups: dict[float | str, list[str]] = {}
    for text in sorted(spellings):
        groups.setdefault(words.key(text), []).append(text)
    return [group for group in groups.values() if len(group) > 1]


def differ_in_digits(group: list[str]) -> bool:
    """Whether spellings of a number differ by more than a plus sign or a closing '.0'."""
    numerals = [text for text in group if words.as_number(text) is not None]
    return len({re.sub(r"^\+|\.0*$", "", text) for text in numerals}) > 1


def flag_merged_numerals(name: str, groups: list[list[str]], remedy: str) -> None:
    """Warn that spellings such as '2.1' and '2.10' have become one number."""
    if groups:
        shown = listing(" and ".join(map(quote, group)) for group in groups)
        warn(
            f"In column {quote(name)}, these are read as one number each: {shown}. If they are "
            f"different codes, {remedy}."
        )


def _plainly_one(group: list[str], initials: set[str]) -> bool:
    if initials <= {"y", "n"}:
        return True
    others = [text for text in group if not words.is_plain_word(text)]
    return others in ([], ["0"], ["1"])  # false and true are also 0 and 1


def _one_word(group: list[str]) -> bool:
    """Whether the spellings are a word or phrase in the cases that people type words in."""
    split = [re.findall(r"[^\W_]+", text) for text in group]
    differing = [forms for forms in zip(*split, strict=False) if len(set(forms)) > 1]
    usual_cases = all(
        part.isalpha() and part in (part.lower(), part.upper(), part.capitalize())
        for forms in differing
        for part in forms
    )
    longer_than_a_letter = any(len(forms[0]) > 1 for forms in differing)
    return usual_cases and longer_than_a_letter and any(map(_is_word, split[0]))


def _is_word(text: str) -> bool:
    spoken = not text.isascii() or re.search("[aeiouy]", text, re.I)
    return text.isalpha() and len(text) > 2 and bool(spoken) and not _GENOTYPE.fullmatch(text)


def _plainly_codes(group: list[str]) -> bool:
    return differ_in_digits(group) or all(_GENOTYPE.fullmatch(text) for text in group)


def _flag_synonyms(name: str, spellings: Iterable[str]) -> None:
    keys = set(map(words.key, spellings))
    for synonyms in ({"y", "yes", 1.0}, {"n", "no", 0.0}):
        if len(both := synonyms & keys) > 1:
            warn(
                f"Column {quote(name)} has both {' and '.join(sorted(map(quote, both)))}, which "
                "are kept as different levels. If they mean the same, recode one."
            )
