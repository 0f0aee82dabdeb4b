import pickle
import shutil

import numpy as np
import pytest
import xarray as xr

import interdep
from interdep.framework.results import loading


def flip(chunk):
    content = bytearray(chunk.read_bytes())
    content[-12] ^= 4
    chunk.write_bytes(content)


MISHAPS = {
    "flipped": flip,
    "missing": lambda chunk: chunk.unlink(),
    "cut short": lambda chunk: chunk.write_bytes(chunk.read_bytes()[:-9]),
    "zeroed": lambda chunk: chunk.write_bytes(bytes(chunk.stat().st_size)),
    "another's": lambda chunk: shutil.copy(chunk.with_name("0.0.0"), chunk),
}
each_mishap = pytest.mark.parametrize("mishap", MISHAPS.values(), ids=MISHAPS)


@pytest.fixture
def store(tmp_path):
    return tmp_path / "result.zarr"


@pytest.fixture
def run(lag_one, spread, short_recording, store):
    """Compute into the store, and stop after `most` windows. `run.calls` has those of the last time."""

    class Counted(lag_one):
        __doc__ = lag_one.__doc__

        def compute(self, window):
            if len(calls) == run.most:
                raise KeyboardInterrupt
            calls.append(window)
            return super().compute(window)

    def run(most=None):
        calls.clear()
        run.most = most
        return interdep.compute(short_recording, [Counted, spread], store=store, workers=1).load()

    run.calls = calls = []
    return run


@each_mishap
@pytest.mark.parametrize("hidden", ["kept", "lost"])
def test_a_damaged_chunk_is_named_and_then_alone_computed_again(run, store, mishap, hidden):
    whole = run()
    mishap(store / "lag_one/3.0.0")
    if hidden == "lost":
        shutil.rmtree(store / ".interdep")
    with pytest.raises(interdep.InputError, match=r"damaged: lag_one/3\.0\.0 is missing or changed"):
        interdep.load(store)
    xr.testing.assert_identical(run(), whole)
    assert len(run.calls) == 1


@each_mishap
def test_a_damaged_chunk_of_an_unfinished_run_is_computed_again(run, store, lag_one, spread, short_recording, mishap):
    with pytest.raises(KeyboardInterrupt):
        run(most=4)
    mishap(store / ".interdep/staging/lag_one/3.0.0")
    xr.testing.assert_identical(run(), interdep.compute(short_recording, [lag_one, spread]))
    assert len(run.calls) == 3


def test_a_large_store_is_checked_as_it_is_read(run, store, monkeypatch):
    whole = run()
    monkeypatch.setattr(loading, "_BYTES_CHECKED_AT_ONCE", 0)
    flip(store / "lag_one/3.0.0")
    opened = pickle.loads(pickle.dumps(interdep.load(store)))
    xr.testing.assert_identical(opened.isel(time=slice(3)), whole.isel(time=slice(3)))
    with pytest.raises(interdep.InputError, match=r"damaged: lag_one/3\.0\.0"):
        opened["lag_one"].load()
    MISHAPS["cut short"](store / "lag_one/4.0.0")
    with pytest.raises(interdep.InputError, match=r"damaged: lag_one/4\.0\.0"):
        interdep.load(store)


def test_a_chunk_carries_its_own_checksum_for_any_reader(run, store):
    run()
    shutil.rmtree(store / ".interdep")
    (store / "provenance.json").unlink()
    flip(store / "lag_one/3.0.0")
    (store / "lag_one/5.0.0").unlink()
    with pytest.raises(interdep.InputError, match=r"damaged: lag_one/3\.0\.0, lag_one/5\.0\.0 are"):
        interdep.load(store)
    with pytest.raises(RuntimeError, match="checksum"):
        xr.open_zarr(store, chunks=None)["lag_one"].load()


@pytest.mark.parametrize(
    "lost", ["time/0", "spread_level/0", "lag_one/.zarray", "lag_one/.zattrs", ".zmetadata", ".interdep/manifest.json"]
)
def test_any_other_file_that_a_power_cut_emptied_is_made_again(run, store, lost):
    whole = run()
    (store / lost).write_bytes(b"")
    xr.testing.assert_identical(run(), whole)
    assert len(run.calls) == (6 if lost.startswith("lag_one") else 0)


def test_a_store_without_consolidated_metadata_opens_in_the_same_order(run, store):
    whole = run()
    (store / ".zmetadata").unlink()
    opened = interdep.load(store)
    xr.testing.assert_identical(opened, whole)
    assert list(opened.variables) == list(whole.variables)


def test_a_copy_without_any_hidden_file_is_refused_and_can_be_made_whole(run, store):
    whole = run()
    shutil.rmtree(store / ".interdep")
    for file in list(store.rglob(".z*")):
        file.unlink()
    (store / "lag_one/3.0.0").unlink()
    with pytest.raises(interdep.InputError, match=r"lag_one/3\.0\.0, the hidden .* with its hidden files"):
        interdep.load(store)
    xr.testing.assert_identical(run(), whole)


def test_damage_to_a_measure_that_is_not_asked_for_is_named_before_any_work(run, store, short_recording):
    run()
    flip(store / "lag_one/3.0.0")
    with pytest.raises(interdep.InputError, match="damaged: a part of lag_one"):
        interdep.compute(short_recording, "correlation", store=store)


def test_a_result_that_was_replaced_on_disk_does_not_read_as_the_new_one(lag_one, noise, store):
    first = interdep.compute(interdep.Recording(noise(3, 256), 32), lag_one, store=store)
    interdep.compute(interdep.Recording(noise(3, 256, seed=1), 32), lag_one, store=store, overwrite=True)
    with pytest.raises(interdep.InputError, match="load it again"):
        first["lag_one"].load()


@pytest.mark.parametrize("changed", [np.s_[:], np.s_[1, -2]], ids=["all", "one sample"])
def test_an_array_that_changes_stops_the_run_and_taints_no_chunk(lag_one, noise, store, changed):
    data, calls = noise(3, 2**14), []
    true = data.copy()

    class Meddling(lag_one):
        def compute(self, window):
            calls.append(1)
            if len(calls) == 3:
                data[changed] += data[changed] ** 2
            return super().compute(window)

    def run(array, **more):
        recording = interdep.Recording(array, 256).preprocess(reference="average")
        return interdep.compute(recording, Meddling, window=16, workers=1, **more)

    with pytest.raises(interdep.InputError, match="was changed during the run"):
        run(data, store=store)
    xr.testing.assert_identical(run(true, store=store), run(true))
