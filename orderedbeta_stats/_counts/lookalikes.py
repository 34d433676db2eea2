"""Names that are not what they seem: one name in two spellings, and totals among the levels."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._tools import Array, Labels, warn

_TOTAL = re.compile(r"\b(totals?|totale|all|sum|summe|overall|combined|pooled|gesamt)\b|合計|合计")

# With no telling name, a sum of fewer entries than this may well be a coincidence.
_ENOUGH = 3

# Markup, control characters, and punctuation that changes no name. Signs may: "A" is not "A+".
_MARKUP = r"</?[a-z]+ ?/?>|[\x00-\x1f]"
_STOPS = r"[.,](?!\d)|(?<!\d)[:;_]|[:;_](?!\d)|[!?\"`\u2018\u201c\u201d\u2026\u3002]"
_WITH_A_WORD = r"(?<=[^\W\d]{2})-(?=[^\W\d]{2})|(?<=[^\W\d]{3})[*'\u2019]+|^[*']+(?=[^\W\d])"
_STRAY = re.compile("|".join((_MARKUP, _STOPS, _WITH_A_WORD)))


def _normalized(text: str) -> str:
    """In one Unicode form, and without the characters that do not show."""
    composed = unicodedata.normalize("NFKC", text)
    if composed.isascii():
        return composed
    return "".join(c for c in composed if unicodedata.category(c) != "Cf")


def folded(value: Any) -> str:
    """A name, whatever its spaces, its case and its Unicode form."""
    return " ".join(_normalized(str(value)).split()).casefold()


def _bare(text: str) -> str:
    """`folded`, and without stray punctuation. Brackets count only in a range of numbers."""
    name = _STRAY.sub(" ", folded(text))
    name = name if re.search(r"\d", name) else re.sub(r"[][()]", " ", name)
    return " ".join(name.split()) or folded(text)


def check_spellings(names: Iterable[Any], where: str, strict: bool) -> None:
    """Warn of two texts that look alike. If `strict`, a difference in spaces is an error."""
    seen: dict[str, str] = {}
    for text in (name for name in names if isinstance(name, str)):
        if (other := seen.setdefault(_bare(text), text)) == text:
            continue
        if other.split() == text.split():
            way, remedy = "spaces", "strip them"
        elif _normalized(other).split() == _normalized(text).split():
            way, remedy = "their Unicode form", "apply .str.normalize('NFKC')"
        elif folded(other) == folded(text):
            way, remedy = "case", "put them in one case"
        else:
            way, remedy = "punctuation", "spell them alike"
        found = f"{where} has both {other!a} and {text!a}, which differ only by {way}"
        if strict and way == "spaces":
            raise ValueError(f"{found}. Strip them first")
        warn(f"{found}, and are kept apart. If they are the same, {remedy} first")
        return


def warn_of_totals(won: Array, trials: Array, names: Labels | None, what: str) -> None:
    """Warn of a named entry on the last axis whose counts are the sums of all the others'."""
    if not names or len(names) < 3:
        return
    both = np.nan_to_num(np.array((won, trials))).reshape(2, -1, len(names))
    # A grand total has a cell of its own, and shows only once the other axis is added up.
    for i in (*_totals(both, names), *_totals(both.sum(axis=1, keepdims=True), names))[:1]:
        warn(
            f"the counts of {names[i]!r} are the sums of those of all the other {what}s, but "
            f"it is taken as a {what} of its own. If it is a total, drop it first"
        )


def _totals(both: Array, names: Labels) -> Iterator[int]:
    """The entries that seem to be totals, given rows of the successes and of the trials."""
    tried, sums = both[1] > 0, both.sum(axis=2, keepdims=True)
    halves = (2 * both == sums).all(axis=0) | ~tried
    for i in np.flatnonzero(halves.all(axis=0) & tried.any(axis=0)).tolist():
        others = np.delete(both[1, tried[:, i]], i, axis=1)
        count = np.count_nonzero(others, axis=1).max()
        # A design with as many controls as all the others has the sum of their trials too.
        unlikely = isinstance(names[i], str) and count >= _ENOUGH and np.ptp(others, axis=1).any()
        if count > 1 and (unlikely or _TOTAL.search(folded(names[i]))):
            yield i
