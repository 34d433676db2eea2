"""The numbers and dates that labels hold, and whether they rise or fall.

Text can often be read in several ways: "1,500" is one number or another, and "01/02/2024" one of
two days. Labels are out of order only if they are so under every reading.
"""

import contextlib
import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .labels import is_number, key, number_in

_NUMBER = re.compile(r"(?:(?<![\w%)\]])-)?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|\binf\b)")

_DATES = ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%m/%Y", "%b/%Y", "%B/%Y", "%b/%y"]
_DATES += ["%d/%b/%Y", "%d/%B/%Y", "%b/%d/%Y", "%B/%d/%Y"]

# What files hold in place of a number that is not known.
_PLACEHOLDERS = {"n/a", "na", "n.a.", "#n/a", "nan", "null", "?", "missing", "unknown"}

# A text that starts with a number, perhaps after a sign of comparison.
_AMOUNT = re.compile(r"[\s<>=~\u2264\u2265\u2212(\[-]*\.?\d")

# The words of an open-ended group, such as "under 5" or "3 or more".
_OPEN_WORDS = "under over below above less more fewer greater higher lower older than at least most"
_OPEN = {*_OPEN_WORDS.split(), "and", "or", "up", "to", "plus"}

# What shows numbers to be versions: a word for it, or a second dot.
_VERSION = re.compile(r"\b(?:v|ver|version|release)[ ._-]?\d|\d\.\d+\.\d")


def magnitude(label: Any) -> Any:
    """What orders a label that is a number, a time or an interval; None for any other."""
    if isinstance(label, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64):
        stamp = key(label)
        return stamp[1] if isinstance(stamp, tuple) else label.timestamp()  # type: ignore[union-attr]
    if is_number(label):
        return label
    if hasattr(label, "left"):  # An interval of pandas.
        return magnitude(label.left)
    return getattr(label, "ordinal", None)  # A period of pandas.


def is_quantity(label: Any) -> bool:
    """Whether a label is a number, a time or an interval, or has a number in its text."""
    return magnitude(label) is not None or bool(re.search(r"\d", str(label)))


def _trends(values: Sequence[Any]) -> set[int]:
    """1 if the values never fall, and -1 if they never rise."""
    steps = list(pairwise(values))
    ways = {1: all(a <= b for a, b in steps), -1: all(a >= b for a, b in steps)}
    return {sign for sign, holds in ways.items() if holds}


def _numbers(text: str) -> list[float]:
    return list(map(float, _NUMBER.findall(text)))


def _with_thousands(text: str) -> list[float]:
    return _numbers(re.sub(r"(?<=\d)[,' ](?=\d{3}\b)", "", text))


def _with_decimal_comma(text: str) -> list[float]:
    return _numbers(re.sub(r"(?<=\d),(?=\d)", ".", re.sub(r"(?<=[1-9])\.(?=\d{3}\b)", "", text)))


def _as_fraction(text: str) -> list[float]:
    return _numbers(re.sub(r"(\d+)/([1-9]\d*)", lambda m: repr(int(m[1]) / int(m[2])), text))


def _year_first(text: str) -> list[float]:
    numbers = _numbers(text)
    return numbers[::-1] if numbers and 1800 < numbers[-1] < 2200 else numbers


def _as_version(text: str) -> list[float]:
    return list(map(float, re.findall(r"\d+", text)))


def _readers(texts: list[str]) -> list[Callable[[str], list[float]]]:
    """The ways to read these texts. As decimals, "1.9" and "1.10" would have as many digits."""
    decimals = [found for text in texts for found in re.findall(r"\d\.([1-9]\d*)", text)]
    padded = any(d.endswith("0") and len(d) > min(map(len, decimals)) for d in decimals)
    readers: list[Any] = [_with_thousands, _with_decimal_comma, _as_fraction, _year_first]
    return [*readers, _as_version] if padded or any(map(_VERSION.search, texts)) else readers


def _as_dates(texts: list[str]) -> Iterator[list[datetime.datetime]]:
    parts = ["/".join(re.findall(r"\w+", text)) for text in texts]
    for pattern in _DATES if "/" in parts[0] else ():
        with contextlib.suppress(ValueError):
            yield [datetime.datetime.strptime(text, pattern) for text in parts]


def trends(labels: Sequence[Any]) -> set[int] | None:
    """Whether the labels can be read as rising (1) or falling (-1); None if they hold no numbers.

    Only texts with the same words are compared, so that "500 ug" may come before "1 mg".
    """
    sizes = list(map(magnitude, labels))
    if None not in sizes:
        return _trends(sizes)
    texts = [str(label).casefold().replace("\N{MINUS SIGN}", "-") for label in labels]
    if dates := list(_as_dates(texts)):
        return set().union(*map(_trends, dates))
    alike: dict[tuple[str, ...], list[str]] = {}
    for text in filter(_NUMBER.search, texts):
        words = re.findall(r"[^\W\d]+", _NUMBER.sub(" ", text))
        alike.setdefault(tuple(word.removesuffix("s") for word in words), []).append(text)
    groups = [group for group in alike.values() if len(group) > 1]
    if not groups:
        return None
    found = [
        set().union(*(_trends(list(map(read, group))) for read in _readers(group)))
        for group in groups
    ]
    if not all(found):
        return set()
    # Several kinds of text say nothing of the direction of the whole.
    return found[0] if len(groups[0]) >= len(texts) - 1 else None


def _is_placeholder(text: str) -> bool:
    """Whether a text stands for a lost value: "n/a", an infinity, or a spreadsheet's error."""
    return text in _PLACEHOLDERS or bool(re.fullmatch(r"#[a-z].*|err:\d+|[-+]?inf(inity)?", text))


def _is_worded_number(text: str) -> bool:
    """Whether a text has a number, and words that make no open-ended group of it."""
    words = set(re.findall(r"[^\W\d]+", _NUMBER.sub(" ", text)))
    return bool(_NUMBER.search(text)) and not words <= _OPEN


def stray(labels: Sequence[Any]) -> Any:
    """A label that does not belong among the others, which are amounts; or None.

    Words at the low end name controls, and belong there. So does a group such as "over 65". But a
    lone text that repeats another label's number, as "about 5" does, is no control.
    """
    texts = [str(label).strip().casefold() for label in labels]
    amounts = [i for i, text in enumerate(texts) if _AMOUNT.match(text)]
    if len(amounts) < 2 and not trends(labels):
        return None
    if odd := [i for i, text in enumerate(texts) if _is_placeholder(text)]:
        return labels[odd[0]]
    if 2 * len(amounts) <= len(labels):
        return None
    bare = 2 * sum(number_in(label) is not None for label in labels) > len(labels)
    falls = trends([labels[i] for i in amounts]) == {-1}
    above = range(amounts[-1]) if falls else range(amounts[0] + 1, len(labels))
    worded = [i for i, text in enumerate(texts) if bare and _is_worded_number(text)]
    for i in above:
        if not _NUMBER.search(texts[i]) or i in worded:
            return labels[i]
    if len(worded) == 1 and _numbers(texts[worded[0]])[0] in map(number_in, labels):
        return labels[worded[0]]
    return None
