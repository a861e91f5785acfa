"""Decode a text file."""

import codecs
import re

from robustbayes.errors import RobustBayesError, quote, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(raw: bytes, encoding: str | None, file: str) -> str:
    """The file's text, with every kind of line end as a newline."""
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    chosen = marked or encoding or _wide(raw[:4000]) or "utf-8"
    try:
        if marked and encoding:
            _check_agreement(marked, encoding, file)
        text = raw.decode(chosen)
    except LookupError:
        raise RobustBayesError(
            f"There is no text encoding {quote(encoding)}; try 'cp1252'."
        ) from None
    except ValueError as error:
        if chosen != "utf-8" or encoding:
            raise RobustBayesError(
                f"{file} is not valid {chosen} ({getattr(error, 'reason', error)}). It may be cut "
                "short; otherwise pass the right encoding= (--encoding)."
            ) from None
        text = _legacy(raw, file)
    if "\0" in text:  # fixed-width exports pad their fields with it
        text = re.sub(r'(?<!\0)\0++(?=[,;\t|"\r\n]|\Z)', "", text)
    if "\0" in text:
        raise RobustBayesError(
            f"{file} is not a text table. Save it as CSV, or give it the ending of its format, "
            "such as .xlsx, .dta or .sav."
        )
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _check_agreement(marked: str, encoding: str, file: str) -> None:
    family = marked.removesuffix("-sig")
    if not codecs.lookup(encoding).name.startswith(family):
        warn(
            f"{file} is marked as {family}, so it was read as that and not as {quote(encoding)}. "
            "Leave out encoding= (--encoding)."
        )


def _wide(start: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero bytes of its digits and separators."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 5 or not start:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _legacy(raw: bytes, file: str) -> str:
    """Guess a code page. A wrong guess garbles accents in labels, and can change no number."""
    from charset_normalizer import from_bytes

    foreign = re.findall(rb"[A-Za-z]{0,30}[\x80-\xff][\w\x80-\xff]*", raw[:2_000_000])
    if re.search(rb"[a-z]\xc3[\xa0-\xbf]", raw):
        raise RobustBayesError(
            f"{file} mixes UTF-8 with another encoding, so one label could be read as two. Save it "
            "again as UTF-8."
        )
    sample = b" ".join(dict.fromkeys(foreign))
    # Detectors are unsure on a few words, where Western European Windows is far the likeliest.
    western = not re.search(rb"[\x80-\xff]{4}", sample)
    guesses = [match.encoding for match in from_bytes(sample)]
    if western:
        guesses.insert(0, "cp1252")
    for encoding in [*guesses, "latin-1"]:
        try:
            text = raw.decode(encoding)
        except ValueError:
            continue
        if "0,;\n".encode(encoding) == b"0,;\n":
            break
    example = foreign[0].decode(encoding, errors="replace") if foreign else ""
    warn(
        f"{file} is not UTF-8, and was read as {encoding}, giving text such as {quote(example)}. "
        "If that looks wrong, pass encoding= (--encoding)."
    )
    return text
