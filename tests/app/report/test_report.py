import base64
import html
import io
import json
import os
import re
import shutil
import zlib
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from fractions import Fraction
from xml.etree import ElementTree

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright
from sklearn.metrics import adjusted_rand_score
from xarray.core import indexing

import interdep
from interdep.app.analysis import Settings, analyze
from interdep.app.commands.cli import main
from interdep.app.figures.drawing.colors import NO_VALUE
from interdep.app.report import write_report
from interdep.app.report.findings import top_channels
from interdep.app.report.slider import pack

HOSTILE = ["<script>alert(1)</script>", "=1+1", "$a_{", "$x^$&amp;<!--"]
FILE = "<img src=x onerror=alert(2)>{{7}}$a_{_raw.fif"
ANNOTATION = "clinical onset</li><script>alert(3)</script>"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
pytestmark = pytest.mark.filterwarnings("default::interdep.DataWarning")


def command(*arguments):
    with pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    assert ended.value.code == 0


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The folder of one run of the demo."""
    folder = tmp_path_factory.mktemp("demo")
    with chdir(folder), redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        command("demo")
    assert "Planted" in out.getvalue()
    assert errors.getvalue() == ""
    return folder / "demo-out"


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """The folder of a run whose file, channels and annotations have hostile names. The last channel is flat."""
    folder, planted = tmp_path_factory.mktemp("hostile"), interdep.simulate.seizure(9, phase_length=12).recording
    info = mne.create_info([*HOSTILE, *planted.channels[4:]], planted.sfreq, "ecog")
    raw = mne.io.RawArray(planted.get_data() * (np.arange(9) < 8)[:, None], info, verbose="error")
    raw.set_annotations(mne.Annotations([24, 26, 36], 0, ["onset", ANNOTATION, "offset"]))
    raw.save(folder / FILE, verbose="error")
    flags = ["-m", "eipr", "-m", "band_power", "--window", 1, "--surrogates", 3]
    command("run", folder / FILE, "--out", folder, "--preictal", 12, "--onset-zone", "=1+1", *flags)
    return folder


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        (pytest.fail if "CI" in os.environ else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield launched
        launched.close()


@contextmanager
def opened(browser, folder):
    """Open a report. It may log nothing, open no dialog and ask for no other file."""
    address, trouble = (folder / "report.html").as_uri(), []
    page = browser.new_page(viewport={"width": 1000, "height": 900}, offline=True)
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error.message))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith((address, "data:")) or trouble.append(request.url))
    page.goto(address)
    page.wait_for_selector("#strongest td")
    yield page
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.close()
    assert trouble == []


def hover(page, right, down):
    """Point at a place given as shares of the canvas. Returns the lines of the tip."""
    canvas = page.locator("#matrix")
    side = canvas.bounding_box()["width"]
    canvas.hover(position={"x": right * side, "y": down * side})
    expect(page.locator("#tip")).to_be_visible()
    return page.inner_text("#tip").split("\n")


def color_at(page, right, down):
    picture = imread(io.BytesIO(page.locator("#matrix").screenshot()))
    return to_hex(picture[int(down * len(picture)), int(right * len(picture))])


def value_in(line):
    return float(line.rpartition(" ")[2].replace("−", "-"))


def rounded(value):
    return pytest.approx(float(f"{float(value):.3g}"), rel=1e-9, abs=0)


def test_the_demo_finds_the_planted_groups_and_focus(demo):
    planted, clusters = interdep.simulate.seizure(), pd.read_csv(demo / "clusters.csv")
    assert list(clusters) == ["measure", "phase", "channel", "cluster", "stability"]
    assert clusters["measure"].nunique() == 7
    for (_, phase), rows in clusters.groupby(["measure", "phase"]):
        assert adjusted_rand_score(planted.groups.loc[rows["channel"], phase], rows["cluster"]) >= 0.9
    focus = pd.read_csv(demo / "focus.csv", index_col="channel")
    assert planted.focus[0] in focus.index[:3]
    np.testing.assert_allclose(focus["score"], focus.drop(columns="score").sum(axis=1))
    assert len(pd.read_csv(demo / "comparison.csv")) == 8 * 7 / 2


def test_the_demos_slider_shows_the_stored_values(browser, demo):
    result = interdep.load(demo)
    with opened(browser, demo) as page:
        expect(page.locator("#moment")).to_have_text("120 s to 124 s ictal")
        page.locator("#time").press("ArrowLeft")
        expect(page.locator("#moment")).to_have_text("116 s to 120 s preictal")
        for name, window in (("s", 3), ("ctir", 40), ("h", 59), ("eipr", 33)):
            values = result[name].isel(time=window).to_pandas()
            page.select_option("#measure", name)
            page.locator("#time").fill(str(window))
            expect(page.locator("#moment")).to_contain_text(f"{4 * window} s to {4 * window + 4} s")
            expect(page.locator("#about")).to_contain_text(result[name].attrs["summary"])
            # Rows are sources: the top right is the first channel's link to the last.
            for place, source, target in (((0.98, 0.02), "A1", "C8"), ((0.09, 0.91), "C8", "A1")):
                link, value = hover(page, *place)
                assert (link, value.split(":")[0]) == (f"{source} → {target}", name)
                assert value_in(value) == rounded(values.loc[source, target])
            others = values.mask(np.eye(24, dtype=bool)).stack()
            link, value = page.locator("#strongest tr").first.inner_text().split("\t")
            assert (link, value_in(value)) == (" → ".join(others.idxmax()), rounded(others.max()))
        page.click("#play")
        expect(page.locator("#moment")).not_to_contain_text("132 s to 136 s")


def text_of(page, section):
    """The words of one section of a report."""
    inside = re.search(rf'<section id="{section}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", inside)).split())


def figures_of(page):
    """The labels in each figure, by its title."""
    images = re.findall(r'alt="([^"]*)" src="data:image/svg\+xml;base64,([^"]*)"', page)
    return {
        title: {each.text for each in ElementTree.fromstring(base64.b64decode(svg)).findall(".//{*}text")}
        for title, svg in images
    }


def test_the_demos_report_states_what_was_planted_and_how_it_was_found(demo):
    page, planted = (demo / "report.html").read_text("utf-8"), interdep.simulate.seizure()
    findings, methods = text_of(page, "findings"), text_of(page, "methods")
    moved = (planted.groups["preictal"] != planted.groups["ictal"]).sum()
    assert f"The groups change from preictal to ictal ({moved} channels)" in findings
    assert "also found by 6 of 6 other measures. Significant" in findings
    assert f"{planted.focus[0]} stands out most" in findings
    for _, members in planted.groups.groupby("ictal"):
        assert " ".join(members.index) in findings
    assert len(figures_of(page)) == 9
    assert "not a medical device" in page
    assert all(each.attrs["direction"] in text_of(page, "measures") for each in interdep.load(demo).values())
    assert all(fact in methods for fact in ("60 windows of 4 s", "max_lag=51", f"NumPy {np.__version__}", "Holm"))
    sources = re.findall("<li>(.*?)</li>", page.partition('class="sources"')[2])
    assert {int(number) for number in re.findall(r"\[(\d)[],]", methods)} == set(range(1, len(sources) + 1))
    assert sum("Hegde" in source for source in sources) == 1


def test_hostile_names_stay_text_in_the_browser(browser, hostile):
    result = interdep.load(hostile).sel(time=24.5)
    with opened(browser, hostile) as page:
        assert (page.inner_text("h1"), page.title()) == (FILE, f"{FILE} · interdep report")
        assert set(HOSTILE) <= set(page.locator("#findings .name").all_inner_texts())
        assert ANNOTATION in page.inner_text("#quality")
        assert (page.locator("script").count(), page.locator("img:not(figure > img)").count()) == (2, 0)

        link, value, p = hover(page, 0.36, 0.04)
        pair = result.sel(source=HOSTILE[0], target=HOSTILE[1])
        assert (link, value_in(value)) == (f"{HOSTILE[0]} → {HOSTILE[1]}", rounded(pair["eipr"]))
        assert value_in(p.removesuffix(", uncorrected")) == rounded(pair["eipr_p"])
        assert color_at(page, 0.96, 0.2) == NO_VALUE != color_at(page, 0.36, 0.2)
        assert hover(page, 0.96, 0.2)[1] == "eipr: no value"

        page.select_option("#measure", "band_power")
        expect(page.locator("#about")).to_contain_text("Power")
        name, value, *_ = hover(page, 0.5, 0.21)
        assert (name, value_in(value)) == (HOSTILE[2], rounded(result["band_power"].sel(channel=HOSTILE[2])))


def test_hostile_names_stay_text_in_figures_tables_and_notebooks(hostile):
    figures = figures_of((hostile / "report.html").read_text("utf-8"))
    assert len(figures) == 9
    assert [title for title, labels in figures.items() if not set(HOSTILE) <= labels] == ["Agreement between measures"]
    for table in ("clusters.csv", "focus.csv"):
        assert set(pd.read_csv(hostile / table)["channel"]) >= {*HOSTILE, "'=1+1"} - {"=1+1"}
    result = interdep.load(hostile)
    for shown in (result, interdep.cluster(result["eipr"]), interdep.read(hostile / FILE)):
        assert not re.search("<script>alert|<img src=x", getattr(shown, "_repr_html_", str)())


def test_report_writes_the_same_page_from_the_folder_alone(hostile, tmp_path):
    shutil.copytree(hostile, tmp_path / "moved", ignore=shutil.ignore_patterns("*.fif", "*.html"))
    command("report", tmp_path / "moved")
    assert (tmp_path / "moved/report.html").read_bytes() == (hostile / "report.html").read_bytes()


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Report on a simulated seizure from 24 to 36 s, marked as given. Figures are made but not rendered."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, file, **__: file.write(b"<svg/>"))
    planted = interdep.simulate.seizure(9, phase_length=12).recording

    def write(measures, seizures, **settings):
        recording = interdep.Recording(planted.get_data(), 256, planted.channels, seizures=seizures)
        result = interdep.compute(recording, measures, window=1)
        return write_report(analyze(result, Settings(**settings)), tmp_path).read_text("utf-8")

    return write


@pytest.mark.parametrize(
    ("measures", "seizures", "said", "unsaid"),
    [
        (["correlation"], [], ["No seizure is marked", "no other measure"], ["Who moved", "permutation", "ranked"]),
        (["band_power"], [(24, 36)], ["not grouped", "score by their values"], ["clustering", "net flow"]),
        (["correlation"], [(0, 48)], ["Only the ictal phase", "Not tested"], ["No channel changes", "permutation"]),
        (["correlation"], [(24, 24.5)], ["The ictal phase is left out"], ["Significant", "net flow"]),
        (["correlation"], [(47, 48)], ["Too few windows to judge"], ["Groups change"]),
        (["correlation"], [(t, t + 2) for t in range(2, 46, 5)], ["pools all 9", "27 s and 3 more."], ["another seiz"]),
    ],
    ids=["no seizure", "channel measure", "one phase", "brief seizure", "one ictal window", "many seizures"],
)
def test_a_report_claims_only_what_the_run_allows(report, measures, seizures, said, unsaid):
    page = report(measures, seizures)
    text = text_of(page, "findings") + text_of(page, "methods")
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


def test_a_damaged_file_of_traces_gives_way_to_amplitudes(report, tmp_path):
    (tmp_path / "traces.npz").write_bytes(b"PK\x03\x04 cut short")
    assert "amplitude per window" in text_of(report(["band_power"], []), "figures")


@given(st.floats(-1e300, 1e300, allow_subnormal=False), st.sampled_from([2, 3]))
def test_a_packed_value_keeps_its_leading_digits(value, digits):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(pack(np.array([value]), digits))), "<i2")
    mantissa, exponent = planes.tolist()
    assert abs(mantissa * Fraction(10) ** exponent - Fraction(value)) <= Fraction(10) ** exponent * Fraction(501, 1000)
    assert value == 0 or 10 ** (digits - 1) <= abs(mantissa) <= 10**digits


def test_a_top_channel_that_a_warning_names_is_suspect():
    ranking = pd.DataFrame({"score": [3.0, 2, 1, *[0] * 6]}, ["T8-P8", "T8", "a", *"BCDEFG"]).assign(s=1.0)
    top = top_channels(ranking, ["T8-P8 (2) repeats T8-P8, which looks like a perfect link."])
    assert {each.name: each.suspect for each in top} == {"T8-P8": True, "T8": False, "a": False}


class Watched(xr.backends.BackendArray):
    """A lazy array that notes how many windows each read takes."""

    def __init__(self, values, reads):
        self.shape, self.dtype, self._values, self._reads = values.shape, values.dtype, values, reads

    def __getitem__(self, key):
        block = self._values[key.tuple]
        self._reads.append(len(block))
        return block.copy()


def test_ten_hours_fit_15_mb_and_are_read_in_pieces(tmp_path):
    """Random values compress worst. The slider is full long before 400 windows, so more would add nothing."""
    names, reads = [f"G{i}" for i in range(64)], []
    values = np.random.default_rng(0).standard_normal((400, 64, 64))
    traits = {"window": 90.0, "cluster_with": "another"}
    lazy = xr.Variable(("time", "source", "target"), indexing.LazilyIndexedArray(Watched(values, reads)), traits)
    run = {"recording": "long", "duration": 36_000, "sfreq": 256, "step": 90, "seizures": [(18_000, 18_180)]}
    run |= {"preprocessing": [], "seed": 0, "interdep_version": interdep.__version__}
    coords = {"time": 45 + 90.0 * np.arange(400), "source": names, "target": names, "channel": names}
    result = xr.Dataset({f"m{i}": lazy for i in range(8)}, coords, run)

    path = write_report(analyze(result, Settings()), tmp_path)
    assert path.stat().st_size < 15e6
    assert max(reads) <= 128
    page = path.read_text("utf-8")
    spans = json.loads(re.search('type="application/json">(.*?)</script>', page)[1])["spans"]
    assert {"17910 s to 18000 s", "18000 s to 18090 s", "18090 s to 18180 s"} <= set(spans)
    assert f"holds {len(spans)} of the 400 windows" in text_of(page, "explore")
    starts = [0, *(int(span.split()[0]) for span in spans), 36_000]
    assert np.diff(starts).max() < 1800
