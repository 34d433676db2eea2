"""The table of a threshold, and the ratio of two."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

from orderedbeta_stats import Counts, curve_prior, ordered_beta

DOSES, STRAINS = [1, 2, 4, 8], ["lab", "field", "tough", "frail"]
DEAD = [[1, 9, 30, 39], [0, 2, 12, 33], [0, 1, 9, 20], [20, 30, 38, 40]]
COUNTS = Counts(DEAD, trials=40, labels=DOSES, names=STRAINS)
CURVES = curve_prior(DOSES).update(COUNTS)
LC50 = CURVES.threshold(0.5, log=True)


def test_the_columns_are_the_other_members():
    table = LC50.summary(0.9)
    assert list(table.index) == STRAINS
    assert list(table) == ["median", "lower", "upper", "below", "above"]
    assert_allclose(table.T, [LC50.median(), *LC50.interval(0.9), LC50.cdf(1), LC50.sf(8)])


def test_there_is_a_row_for_each_table_and_rate():
    table = CURVES.threshold([[0.3], [0.5]], log=True).summary(reference="lab")
    assert list(table.index[:3]) == [("lab", 0.3), ("lab", 0.5), ("field", 0.3)]
    assert_allclose(table.xs(0.5, level="rate"), LC50.summary(reference="lab"))
    assert list(CURVES[0].threshold([0.3, 0.5]).summary().index) == [0.3, 0.5]


def test_a_ratio_against_the_integral_of_its_definition():
    lab, field = (CURVES.loc[name].threshold(0.5, log=True) for name in STRAINS[:2])
    row, q = field.summary(reference=lab).iloc[0], (np.arange(200_000) + 0.5) / 200_000
    base = lab.ppf(q)

    def chance(ratio, is_high):
        at = ratio * (np.clip(base, 0, 8) if is_high else np.maximum(base, 1))
        within = field.cdf(np.clip(at, 1, 8))
        return np.mean(np.where(at < 1, 0, within) if is_high else np.where(at < 8, within, 1))

    assert_allclose(
        [chance(row.ratio_lower, False), chance(row.ratio_upper, True)], [0.025, 0.975], atol=4e-6
    )
    assert row.ratio == field.median() / lab.median()
    assert_allclose(LC50.summary(reference="lab").loc["field"], row)


def test_straight_lines_against_a_closed_form():
    """With two flat levels at 1 and 2, the rate 1/2 is reached within them half of the time."""
    top, base = (ordered_beta([1, 1], 1).threshold(0.5, x=[1, 2]) for _ in range(2))
    row = top.summary(0.02, reference=base).iloc[0]
    assert_allclose(row[["below", "above", "ratio"]], [0.25, 0.25, 1])

    def density(x):  # That of u / (u + v) for uniform u and v, halved.
        return 1 / (4 * max(x - 1, 2 - x) ** 2)

    def below(x):
        return 0.25 + integrate.quad(density, 1, max(x, 1), points=[1.5] if x > 1.5 else None)[0]

    ratio = row.ratio_lower
    within = integrate.quad(lambda x: below(ratio * x) * density(x), 1, 2, points=[1.5, 1 / ratio])
    assert_allclose(0.25 + 0.25 * below(ratio) + within[0], 0.49, atol=1e-6)


def test_what_lies_beyond_the_doses_leaves_an_end_open():
    table = LC50.summary(reference="lab")
    assert_array_equal(table.loc["lab", "ratio":], 1)
    assert 1.5 < table.ratio_lower["tough"] < 8 / table["median"]["lab"]
    assert (table.ratio_upper["tough"], table.ratio_lower["frail"]) == (np.inf, 0)
    turned = LC50.summary(reference="tough").loc["lab"]
    assert_allclose(
        [turned.ratio_lower, turned.ratio_upper], [0, 1 / table.ratio_lower["tough"]], rtol=1e-5
    )
    assert np.isnan(CURVES.threshold(0.7).summary(reference="lab").ratio["tough"])


def test_benchmark_doses_have_ratios_too():
    table = CURVES[:2].benchmark_dose(0.5).summary(reference="lab")
    assert 1 < table.ratio_lower["field"] < table.ratio["field"] < table.ratio_upper["field"] < 4


@pytest.mark.parametrize(
    ("threshold", "reference", "message"),
    [
        (LC50, "wild", "'wild' is not a table name"),
        (CURVES[0].threshold(0.5), "lab", "only a batch"),
        (LC50, CURVES.loc["lab"].threshold(0.9), "same curve"),
        (CURVES[1].threshold(0.5), CURVES.loc["field"].threshold(0.9), "same curve"),
        (CURVES.threshold(0.5, x=[-1, 0, 1, 2]), "lab", "not negative"),
        (LC50, curve_prior(DOSES).threshold([0.1, 0.5]), "does not broadcast"),
    ],
)
def test_a_bad_reference_is_refused(threshold, reference, message):
    with pytest.raises(ValueError, match=message):
        threshold.summary(reference=reference)
