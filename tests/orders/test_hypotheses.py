"""The parser: what hypotheses mean, how they print, and how bad ones are refused."""

import re
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orderedbeta_stats import ordered_beta, orders

LABELS = ["a", "b", "c", "d"]
seeded = settings(derandomize=True, deadline=None, max_examples=300, database=None)


def read(order, labels=LABELS, n=4):
    return ordered_beta([1] * (len(labels) if labels else n), 1, order=order, labels=labels).order


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("a < b <= c", (0, 1, 2)),
        ("a>b>=c", (2, 1, 0)),
        ("a < b > c", [(0, 1), (2, 1)]),
        ("(a, b) < (c, d)", list(product((0, 1), (2, 3)))),
        ("a, b < c", [(0, 2), (1, 2)]),
        ("a < b, c", [(0, 1), (0, 2)]),
        ("a < (b, c) < d", orders.grid(2, 2)),
        ("a == b < c", [orders.tie(0, 1), (1, 2)]),
        ("a = b, c < d", [orders.tie(0, 1), (0, 3), (2, 3)]),
        ("(a, b) = c", orders.tie(0, 1, 2)),
        ("a < b & c < d & a < d", [(0, 1), (2, 3), (0, 3)]),
        ("(a < b) & ((c < `d`))", [(0, 1), (2, 3)]),
        ("a < b &\n\ta < b", (0, 1)),
        ("a, b, c, d", []),
    ],
)
def test_meaning(text, meaning):
    assert read(text) == read(meaning)
    assert read(text.translate(str.maketrans("abcd", "0123")), None) == read(meaning)


def test_labels_are_matched_as_text():
    labels = ["<5", "low dose", 2.5, "A & B", "it`s", 10, ("x", 1)]
    assert read("`<5` < low dose < 2.5 < `A & B` < `it``s` < 10 < `('x', 1)`", labels) == read(
        range(7), labels
    )


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("a < b, c < d", 5, r"'a < \(b, c\) < d' for layers, or 'a < b & c < d' for separate"),
        ("a < b; c < d", 5, "`;` would separate rival hypotheses"),
        ("a < 1.5", 4, "constant must be a decimal strictly between 0 and 1"),
        ("a < bb", 4, "unknown name 'bb'. Did you mean 'b'"),
        ("a < zzz", 4, "The labels are a, b, c, d"),
        ("a != b", 0, "there is no `!=`"),
        ("a <", 3, "ends where a name should follow"),
        ("a << b", 3, "expected a name, not '<'"),
        ("(a < b", 0, "never closed"),
        ("a < `b", 4, "backtick is never closed"),
        ("a < b)", 5, "expected a relation"),
        ("(a < b) < c", 0, "hold an inequality"),
        ("a & b < c", 0, "no relation"),
        ("a", 0, "no relation"),
        (" ", 0, r"empty.*order=\[\]"),
        ("a < b < c < a", 10, "cycle: a < b < c < a.*write `=`"),
        ("a = b & b < a", 10, "cycle: a = b < a = b"),
        ("a < __import__('os')", 4, "unknown name '__import__'"),
    ],
)
def test_errors_show_the_place_and_the_remedy(text, place, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        read(text)
    assert str(caught.value).endswith(f"\n    {text}\n    {' ' * place}^")


@pytest.mark.parametrize(
    ("text", "labels", "cause"),
    [
        ("1 < 2 < 3 < 4", None, r"no position 4: positions run from 0 to 3 \(R counts from 1\)"),
        ("a < b", None, "with no `labels`, the names are positions"),
        ("0 < 1.5", None, "constant"),
        ("1 < 2", [1, "1", 2], r"labels at \[0, 1\] all read '1'"),
        ("(" * 10**5 + "a", LABELS, "deeper than the limit of 50"),
        ("a < b & " * 10**5, LABELS, "over the limit of 500,000"),
        (f"{'a,' * 500}a < {'b,' * 500}b", LABELS, "limit of 200,000 inequalities"),
    ],
    ids=range(7),
)
def test_other_errors(text, labels, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        read(text, labels)
    assert len(str(caught.value)) < 400


def test_the_longest_chain_can_be_written_out():
    assert read(" < ".join(map(str, range(10_000))), None, 10_000) == read(None, None, 10_000)


@st.composite
def labelled_orders(draw):
    labels = draw(
        st.lists(st.text("ab <=&,;()`$\n0.", max_size=4), min_size=1, max_size=7, unique=True)
    )
    places = draw(st.permutations(range(len(labels))))
    index = st.integers(0, len(labels) - 1)
    pairs = [
        (places[min(p)], places[max(p)])
        for p in draw(st.lists(st.tuples(index, index)))
        if p[0] != p[1]
    ]
    ties = [orders.tie(*places[i : i + 2]) for i in draw(st.lists(index, max_size=2))]
    return labels, pairs + ties


@seeded
@given(labelled_orders())
def test_every_order_prints_as_a_hypothesis_for_itself(case):
    labels, claims = case
    order = read(claims, labels)
    assert read(str(order), labels) == order
    assert read(order, labels) == order


TOKENS = st.sampled_from([*LABELS, *"<>=,&;()` ", "<=", "==", "0", "1.5", "``", "\n", "\0"])


@seeded
@given(
    st.one_of(st.text(), st.lists(TOKENS).map("".join)),
    st.sampled_from([1, 1, 1, 60, 3000]),
    st.sampled_from([0, 0, 0, 49, 51, 10_000]),
)
def test_any_text_is_read_or_refused_briefly(text, repeats, depth):
    try:
        order = read("(" * depth + text * repeats + ")" * depth)
    except ValueError as error:
        message = str(error)
    else:
        assert read(str(order)) == order
        return
    assert re.search("bad hypothesis at character|cycle|limit", message)
    assert len(message) < 700
