import json
import shutil
import threading
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

import interdep
from interdep.framework.measures.registry import load_plugin_file
from interdep.framework.results import provenance
from interdep.framework.results.resuming import OtherSettingsError


@pytest.fixture
def store(tmp_path):
    return tmp_path / "result.zarr"


@pytest.fixture
def counted(lag_one):
    """The example measure, with a list of the windows that it has computed."""
    calls = []

    class Counted(lag_one):
        def compute(self, window):
            calls.append(window)
            return super().compute(window)

    return Counted, calls


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != "lock"}


def test_a_store_holds_what_memory_would_and_opens_with_plain_xarray(lag_one, spread, noise, store):
    data = noise(3, 256)
    data[1, :128] = 0
    recording = interdep.Recording(data, 32, ["Fp1–F7", "=1+1", "a/b"], seizures=[2])
    settings = {"measures": [spread, lag_one], "surrogates": 19, "channel_surrogates": "phase"}
    with pytest.warns(interdep.DataWarning, match="flat signal"):
        expected = interdep.compute(recording, **settings)
    with pytest.warns(interdep.DataWarning, match="flat signal"):
        stored = interdep.compute(recording, **settings, store=store)
    for opened in (stored, interdep.load(store), interdep.load(store.parent), xr.open_zarr(store, chunks=None)):
        xr.testing.assert_identical(opened, expected)
    assert list(stored) == list(expected) == ["spread", "spread_p", "lag_one", "lag_one_p"]
    assert stored.attrs["format_version"] == 1
    assert stored.encoding["seconds"].keys() == {"spread", "lag_one"}


def test_learned_arrays_of_any_shape_and_type_come_back(lag_one, short_recording, store):
    learned = {"one": np.array(2.5), "none": np.empty((0, 3)), "ints": np.arange(3), "on": np.array([True, False])}
    learned |= {"words": np.array(["a", ""]), "z": np.array([1j, 0])}
    measure = type("Learner", (lag_one,), {"learn": lambda *_: learned})
    stored = interdep.compute(short_recording, measure, window=24, store=store)
    xr.testing.assert_identical(stored, interdep.compute(short_recording, measure, window=24))


@pytest.mark.filterwarnings("ignore::zarr.errors.UnstableSpecificationWarning")
def test_a_part_of_a_loaded_result_can_be_saved_by_xarray(lag_one, short_recording, store, tmp_path):
    part = interdep.compute(short_recording, lag_one, store=store).sel(time=slice(0, 12))
    part.to_zarr(tmp_path / "part.zarr", consolidated=False)
    xr.testing.assert_identical(interdep.load(tmp_path / "part.zarr"), part)


def test_adding_a_measure_computes_only_that(counted, spread, short_recording, store):
    measure, calls = counted
    interdep.compute(short_recording, measure, store=store)
    both = interdep.compute(short_recording, [measure, spread], store=store)
    assert len(calls) == 6
    xr.testing.assert_identical(both, interdep.compute(short_recording, [measure, spread]))
    xr.testing.assert_identical(interdep.compute(short_recording, spread, store=store), both)


def test_other_seizures_are_noted_without_computing_anything(counted, short_recording, store):
    measure, calls = counted
    interdep.compute(short_recording, measure, store=store)
    short_recording.seizures = [(5, 9)]
    assert interdep.compute(short_recording, measure, store=store).attrs["seizures"] == [[5, 9]]
    assert xr.open_zarr(store, chunks=None).attrs["seizures"] == [[5, 9]]
    assert len(calls) == 6


def test_another_job_is_refused_with_the_difference_named(spread, short_recording, store):
    job = {"recording": short_recording, "measures": spread, "store": store}
    interdep.compute(**job)
    before, data, names = files(store), short_recording.get_data(), short_recording.channels
    nudged = data.copy()
    nudged[2, 401] += 1e-9
    others = {
        "window was 4.0, now 2.0": {"window": 2, "step": 4},
        "step was 4.0, now 1.0": {"step": 1},
        "seed was 0, now 1": {"seed": 1},
        "spread: surrogates was 0, now 19": {"surrogates": 19},
        "spread: parameter quantile was 0.5, now 0.9": {"measures": spread(0.9)},
        "the name SPREAD_level is taken": {"measures": type("Loud", (spread,), {"name": "SPREAD"})},
        "preprocessing was none, now .*average": {"recording": short_recording.preprocess(reference="average")},
        "the samples differ": {"recording": interdep.Recording(nudged, 32, names)},
        "the channels differ in C": {"recording": interdep.Recording(data[:2], 32, names[:2])},
        "the channels differ in their order": {"recording": interdep.Recording(data, 32, names[::-1])},
        "the windows lie at other times": {"recording": interdep.Recording(data, 32, names, bad_spans=[(1, 2)])},
    }
    for difference, change in others.items():
        with pytest.raises(interdep.InputError, match=f"{difference}.*--overwrite"):
            interdep.compute(**job | change)
    assert files(store) == before


def test_the_kind_of_refusal_does_not_depend_on_the_label(spread, short_recording, store):
    named = type("Named", (spread,), {"name": "samples"})
    interdep.compute(short_recording, named, store=store)
    with pytest.raises(OtherSettingsError):
        interdep.compute(short_recording, named(0.9), store=store)
    with pytest.raises(interdep.InputError) as caught:
        interdep.compute(interdep.Recording(short_recording.get_data() + 1, 32, list("ABC")), named, store=store)
    assert not isinstance(caught.value, OtherSettingsError)


PLUGIN = """
import functools
import numba
POWER = 2
data = "a global that only shares its name with an attribute"

@numba.njit
def kernel(x):
    return x + 1

@functools.cache
def weight():
    return 3

def spread(rows):
    return [np.mean(row**POWER) for row in rows]

class Mine(interdep.Measure):
    name, kind, floor = "mine", "channel", 4

    @property
    def gain(self):
        return 5

    def compute(self, window):
        return kernel(np.array(spread(window.data))) * weight() * self.gain + self.floor
"""


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("+ self.floor", "- self.floor", True),
        ("POWER = 2", "POWER = 4", True),
        ("np.mean", "np.max", True),
        ("x + 1", "x + 2", True),
        ("return 3", "return 6", True),
        ('"channel", 4', '"channel", 7', True),
        ("return 5", "return 8", True),
        ("class Mine", "# A comment.\n\nUNUSED = 1\nclass Mine", False),
        ("a global", "another global", False),
    ],
)
@pytest.mark.usefixtures("fresh_registry")
def test_an_edit_counts_if_it_touches_what_the_measure_runs(plugin_file, old, new, matters):
    first, second = (
        provenance.task_identity(provenance.Task(load_plugin_file(plugin_file(source))[0]()))
        for source in (PLUGIN, PLUGIN.replace(old, new))
    )
    assert [each.code for each in provenance.differences(first, second)] == (["other_code"] if matters else [])


def test_parameters_that_print_alike_are_told_apart(lag_one):
    @dataclass(frozen=True)
    class Holder(lag_one):
        held: object = None

    class Plain(lag_one):
        def __init__(self, lag):
            self.lag = lag

    class Thing:
        def __init__(self, size):
            self.size = size

    def makers(n):
        table = xr.DataArray(np.r_[np.zeros(2000), n, np.zeros(2000)]).to_pandas()
        return [Plain(n), Holder(lambda x: x + n), Holder(Thing(n)), Holder(table)]

    for measures in zip(makers(1), makers(1), makers(2), strict=True):
        one, again, two = (provenance.task_identity(provenance.Task(measure)) for measure in measures)
        assert one == again != two


def test_overwrite_removes_only_what_we_wrote(lag_one, spread, short_recording, store):
    interdep.compute(short_recording, [lag_one, spread], store=store)
    (store / "notes").mkdir()
    (store / "notes" / "mine.txt").write_text("keep")
    replaced = interdep.compute(short_recording, lag_one, window=8, store=store, overwrite=True)
    xr.testing.assert_identical(replaced, interdep.compute(short_recording, lag_one, window=8))
    assert (store / "notes" / "mine.txt").read_text() == "keep"
    assert not list(store.rglob("spread*"))

    before = files(store)
    with pytest.raises(interdep.InputError, match="holds notes, which interdep did not write"):
        interdep.compute(short_recording, interdep.measure("correlation", label="notes"), store=store, overwrite=True)
    assert files(store) == before


def test_a_place_that_is_not_ours_is_never_written(lag_one, short_recording, tmp_path):
    (tmp_path / "thesis.txt").write_text("keep")
    refusals = {
        tmp_path: "interdep did not write it",
        tmp_path / "thesis.txt": "interdep did not write it",
        tmp_path / "thesis.txt" / "result.zarr": "Cannot write",
        True: "a folder on a mounted disk",
        "memory://result.zarr": "a folder on a mounted disk",
    }
    for place, message in refusals.items():
        with pytest.raises(interdep.InputError, match=message):
            interdep.compute(short_recording, lag_one, store=place, overwrite=True)
    assert files(tmp_path) == {tmp_path / "thesis.txt": b"keep"}


def test_two_runs_cannot_write_one_store(lag_one, short_recording, store):
    writing, release = threading.Event(), threading.Event()

    class Slow(lag_one):
        def compute(self, window):
            writing.set()
            release.wait(60)
            return super().compute(window)

    first = threading.Thread(target=interdep.compute, args=(short_recording, Slow), kwargs={"store": store})
    first.start()
    try:
        assert writing.wait(60)
        with pytest.raises(interdep.InputError, match="Another run is writing"):
            interdep.compute(short_recording, lag_one, store=store, overwrite=True)
    finally:
        release.set()
        first.join()
    assert interdep.load(store)["lag_one"].notnull().all()


@pytest.mark.parametrize("lost", ["lag_one/3.0.0", "time/0", "signal_variance/0.0", "lag_one"])
def test_a_partial_copy_is_refused(lag_one, short_recording, store, lost):
    interdep.compute(short_recording, lag_one, store=store)
    shutil.move(store / lost, store.parent / "elsewhere")
    with pytest.raises(interdep.InputError, match=f"damaged: {lost.partition('/')[0]}"):
        interdep.load(store)


def test_what_is_no_result_is_refused(tmp_path):
    xr.Dataset({"x": ("t", [1.0])}).to_zarr(tmp_path / "other.zarr", zarr_format=2)
    for name, message in {"absent": "no stored result", ".": "not a readable", "other.zarr": "no format"}.items():
        with pytest.raises(interdep.InputError, match=message):
            interdep.load(tmp_path / name)


def test_a_later_format_is_neither_read_nor_replaced(lag_one, short_recording, store):
    (store / ".interdep").mkdir(parents=True)
    (store / ".interdep" / "manifest.json").write_text(json.dumps({"format_version": 2, "measures": ["anew"]}))
    with pytest.raises(interdep.InputError, match=r"has format 2.*Upgrade"):
        interdep.load(store)
    with pytest.raises(interdep.InputError, match="has format 2"):
        interdep.compute(short_recording, lag_one, store=store, overwrite=True)
