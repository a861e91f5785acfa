"""Find numbers that probably stand for 'missing', such as −1, 9 and 999.

Each is also a possible value, so it is suspected only where it does not fit the others.
"""

import re

import numpy as np

from robustbayes.arrays import Array, Index, Mask

_POSITIVE = re.compile(r"[789]|9{2,}[0-9]|9[5-9]|(6{2,}|7{2,}|8{2,}|9{2,})(\.[789]+)?|8{2,}9")
_NEGATIVE = re.compile(r"([1-9])\1*|818|121")  # the last two are UK Biobank's
_CHANCE = 1e-3  # below which a pile of one value beyond a gap is no accident


def suspects(values: Array, *, levels: bool = False, people: Array | None = None) -> list[float]:
    """The probable codes among some numbers. If they are `levels`, only the farthest count.

    `people` says how many each row stands for, if not one.
    """
    known = ~np.isnan(values)
    seen, counts = np.unique(values[known], return_counts=True)
    if people is not None:
        counts = np.bincount(np.searchsorted(seen, values[known]), people[known]).astype(int)
    coded = _usual_codes(seen, counts)
    if coded.all() or not coded.any():
        return []
    others = seen[~coded]
    found = coded & _far(seen, others, 2)
    if not levels:
        found |= coded & (np.abs(seen) > 99) & _far(seen, others, 0.5)
        found |= _only_negatives(seen, counts, coded)
        found |= _piled_above(seen, counts, coded)
        found |= _piled_above(-seen[::-1], counts[::-1], coded[::-1])[::-1] & (seen <= -7)
        found |= _spikes(seen, counts, coded)
    return seen[found].tolist()


def _usual_codes(seen: Array, counts: Index) -> Mask:
    """Which values are written like codes. Only those at an end, or repeated, can matter."""
    coded = np.zeros(len(seen), dtype=bool)
    at_an_end = (np.arange(len(seen)) < 12) | (np.arange(len(seen)) >= len(seen) - 12)
    for place in np.flatnonzero(at_an_end | (counts >= 10)):
        size = abs(seen[place])
        text = f"{size:.12g}" if size % 1 == 0 else f"{size:.7g}"  # single precision blurs 99.9
        negative = seen[place] < 0 and _NEGATIVE.fullmatch(text)
        coded[place] = bool(negative or _POSITIVE.fullmatch(text))
    return coded


def _far(seen: Array, others: Array, ranges: float) -> Mask:
    """Values beyond the others by so many times their range."""
    gaps = np.maximum(seen - others[-1], others[0] - seen)
    spread = others[-1] - others[0]
    # A run such as 5, 6, 7, 8, 9 is one scale, though its top is written like codes.
    one_scale = np.allclose(np.diff(seen), seen[1] - seen[0])
    return (gaps > ranges * spread) & (spread > 0 and not one_scale)


def _only_negatives(seen: Array, counts: Index, coded: Mask) -> Mask:
    """A few negative codes in a column that is otherwise zero or more."""
    negative = seen < 0
    low, rest = seen[negative], seen[~negative]
    if not len(low) or len(rest) < 2 or not coded[negative].all():
        return np.zeros(len(seen), dtype=bool)
    rows = counts[negative].sum()
    if np.array_equal(seen, -seen[::-1]):  # a centred scale, unless it is 0/1 with a rare −1
        return negative & (seen.tolist() == [-1, 0, 1] and rows < counts.sum() / 5)
    if rest[0] - low[-1] > 2 * np.diff(rest[:4]).max() and len(low) <= len(rest):
        return negative & (len(low) <= 6)
    run_up_to_zero = len(low) > 1 and low[0] == -len(low)
    return negative & (not run_up_to_zero and len(low) <= 3 and rows >= 3 * len(low))


def _piled_above(seen: Array, counts: Index, coded: Mask) -> Mask:
    """Codes at the top that hold several rows, while the values just below them hold none.

    In a tail that falls, the last j of m places beyond the other values are the least likely, so
    k rows all land on them with a chance of at most (j/m)^k.
    """
    first = int(np.flatnonzero(~coded)[-1]) + 1
    for start in range(max(first, 2), len(seen)):
        steps = np.diff(seen[max(start - 4, 0) : start])
        places = (seen[start] - seen[start - 1]) / steps.max()
        # Doses such as 0, 1, 3, 9 widen as they rise, so uneven steps need a wider gap.
        wide = places >= 2 if np.allclose(steps, steps[0]) else places > 3
        share = (len(seen) - start) / (len(seen) - start + places - 1)
        if wide and counts[start:].sum() * np.log(share) < np.log(_CHANCE):
            return np.arange(len(seen)) >= start
    return np.zeros(len(seen), dtype=bool)


def _spikes(seen: Array, counts: Index, coded: Mask) -> Mask:
    """A code such as 99 among a measurement's values, with far more rows than any near it."""
    found = np.zeros(len(seen), dtype=bool)
    if len(seen) >= 20:
        # Real values heap too, as at 7 days, 8 hours, or 96 months and over.
        unlikely = np.isin(seen, (77, 88)) | (seen > 96) | (seen < 0)
        for place in np.flatnonzero(coded & unlikely & (counts >= 10)):
            near = np.r_[counts[max(place - 10, 0) : place], counts[place + 1 : place + 11]]
            found[place] = counts[place] > 5 * near.max()
    return found
