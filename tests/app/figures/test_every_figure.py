"""What holds for each function of `interdep.plot`."""

import inspect
import itertools

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import RendererAgg

import interdep
from interdep import plot

HOSTILE = ["<script>alert(1)</script>", "=1+1", "$a_{", "$x^$"]
#: These name measures, or only some of the channels.
WITHOUT_ALL_NAMES = ("agreement", "pair_course", "driving_ability")


def drawings(names):
    """A call of each function, on two measures of channels that fall into two groups. The last has no value."""
    count, rng = len(names), np.random.default_rng(0)
    blocks = np.arange(count) % 2 == np.arange(count)[:, None] % 2
    noisy = blocks + rng.uniform(0, 0.5, (2, 20, count, count))
    noisy[..., -1] = noisy[..., -1, :] = np.nan
    axes = [("time", 1.0 + 2 * np.arange(20)), ("source", names), ("target", names)]
    measures = {"first": {"window": 2.0, "measure": "mcir"}, "second": {"window": 2.0, "measure": "ctir"}}
    result = xr.Dataset(
        {name: xr.DataArray(x, axes, attrs=measures[name]) for name, x in zip(measures, noisy, strict=True)}
    )
    spectrum = result["first"][:5].rename(time="frequency")
    recording = interdep.Recording(rng.standard_normal((count, 200)), 5, names)
    phases, first = {"preictal": [(0, 20)], "ictal": [(20, 40)]}, result["first"]
    comparison = interdep.compare(result, phases=phases, n_clusters=2)
    return {
        "matrix": lambda **where: plot.matrix(first, **where),
        "graph": lambda **where: plot.graph(first, **where),
        "groups": lambda **where: plot.groups(comparison.clusterings["first"], **where),
        "ranking": lambda **where: plot.ranking(first.mean(["time", "target"]).to_dataframe("score"), **where),
        "strip": lambda **where: plot.strip(first, phases, **where),
        "timeline": lambda **where: plot.timeline(result, recording, phases=phases, **where),
        "co_assignment": lambda **where: plot.co_assignment(comparison.clusterings["first"], **where),
        "activity": lambda **where: plot.activity(first, **where),
        "spectra": lambda **where: plot.spectra(spectrum, channels=names[:4], **where),
        "group_map": lambda **where: plot.group_map(comparison.clusterings["first"], onset_zone=names[:1], **where),
        "channel_map": lambda **where: plot.channel_map(first[0, 0], onset_zone=names[:1], **where),
        "link_map": lambda **where: plot.link_map(first, onset_zone=names[:1], **where),
        "pair_course": lambda **where: plot.pair_course(result, *names[2:4], phases=phases, **where),
        "driving_ability": lambda **where: plot.driving_ability(first, phases=phases, **where),
        "agreement": lambda **where: plot.agreement(comparison, **where),
    }


@pytest.fixture(scope="module")
def draw():
    return {8: drawings([*HOSTILE, "A1", "A2", "B1", "B2"]), 128: drawings([f"LTG{i}" for i in range(128)])}


@pytest.mark.parametrize("count", [8, 128])
@pytest.mark.parametrize("name", plot.__all__)
def test_labels_are_plain_text_and_neither_overlap_nor_leave_the_figure(draw, monkeypatch, name, count):
    written = []

    def draw_text(renderer, gc, x, y, text, font, angle, ismath=False, mtext=None):
        assert not ismath
        if mtext is not None:
            written.append((text, font.get_size_in_points(), angle, mtext.get_window_extent(renderer).padded(-1)))

    monkeypatch.setattr(RendererAgg, "draw_text", draw_text)
    settings = dict(mpl.rcParams)
    figure = draw[count][name]()
    figure.canvas.draw()
    assert dict(mpl.rcParams) == settings
    if count == 8 and name not in WITHOUT_ALL_NAMES:
        # A map takes "=1+1" for contact 1 of the electrode "=1+".
        assert set(HOSTILE) <= {text + "1" * (text == "=1+") for text, *_ in written}
    assert min(size for _, size, _, _ in written) >= 5
    assert [text for text, _, _, box in written if figure.bbox.count_contains(box.corners()) < 4] == []
    # The box around a slanted label is mostly empty.
    upright = [(text, box) for text, _, angle, box in written if angle % 90 == 0]
    assert [(a, b) for (a, one), (b, other) in itertools.combinations(upright, 2) if one.overlaps(other)] == []


@pytest.mark.parametrize("name", plot.__all__)
def test_each_function_draws_where_it_is_told(draw, name):
    figure = plt.figure()
    untouched, part = figure.subfigures(1, 2)
    parameters = inspect.signature(getattr(plot, name)).parameters
    where = {"ax": part.add_subplot()} if "ax" in parameters else {"figure": part}
    assert draw[8][name](**where) is figure
    assert (len(plt.get_fignums()), untouched.axes, part.axes[0].has_data()) == (1, [], True)


def test_a_notebook_shows_a_figure_once(monkeypatch):
    """It shows a cell's value, and after that every figure that is still open."""
    figure = plot.matrix(np.eye(3)[::-1])
    assert (figure._repr_mimebundle_(), plt.get_fignums()) == ({}, [figure.number])
    monkeypatch.setattr(plt, "get_backend", lambda: "module://matplotlib_inline.backend_inline")
    assert (figure._repr_mimebundle_(), plt.get_fignums()) == ({}, [])
