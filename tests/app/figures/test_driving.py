import numpy as np
import pytest

import interdep
from interdep import plot


@pytest.fixture(scope="module")
def result(noise):
    """The second channel follows the first."""
    data = noise(3, 12 * 256)
    data[1] += 2 * np.roll(data[0], 8)
    return interdep.compute(
        interdep.Recording(data, 128, ["a", "b", "c"]), ["cir", "mcir", "ctir"], window=2, chance=True
    )


def lines(ax):
    labels = (text.get_text() for text in ax.get_legend().get_texts())
    return {label: line.get_ydata()[:-1] for label, line in zip(labels, ax.lines, strict=True)}


def test_a_pairs_course_has_both_cirs_mcir_and_both_ctirs(result):
    above, below = plot.pair_course(result, "b", "a", during=(4, 24)).axes
    drawn, part = lines(above) | lines(below), result.sel(time=slice(4, 24))
    expected = {f"CIR {name}": part["cir"].sel(channel=name) for name in "ba"}
    expected["MCIR"] = part["mcir"].sel(source="a", target="b")
    expected |= {f"{a} → {b}": part["ctir"].sel(source=a, target=b) for a, b in ("ba", "ab")}
    assert list(drawn) == list(expected)
    np.testing.assert_allclose(list(drawn.values()), list(expected.values()), rtol=1e-6)
    assert (drawn["a → b"] > drawn["b → a"]).all()


def test_driving_ability_is_the_strongest_of_the_smoothed_links(result, monkeypatch):
    monkeypatch.setattr("interdep.analytics.tensors._VALUES_PER_BLOCK", 4 * 9)
    links = result["ctir"].where(result["source"] != result["target"])
    expected = links.rolling(time=5, center=True, min_periods=1).mean().max("target")
    drawn = lines(plot.driving_ability(result["ctir"]).axes[0])
    assert next(iter(drawn)) == "a"
    np.testing.assert_allclose([drawn[name] for name in "abc"], expected.T, rtol=1e-6)


def test_smoothing_does_not_reach_across_a_gap(result):
    parted = result["ctir"].isel(time=[0, 1, 2, 6, 8, 9])
    drawn = lines(plot.driving_ability(parted, channels=["c"]).axes[0])["c"]
    assert np.isnan(drawn[[3, 5]]).all()
    assert drawn[4] == pytest.approx(interdep.driving_ability(parted).sel(channel="c")[3])


def test_a_pairs_course_needs_raw_rates_and_two_channels(result):
    for given, second, cause in (
        (interdep.excess(result), "b", "not their excess"),
        (result[["mcir"]], "b", "mcir and ctir"),
        (result, "a", "two different"),
        (result, "z", "names z"),
    ):
        with pytest.raises(interdep.InputError, match=cause):
            plot.pair_course(given, "a", second)
