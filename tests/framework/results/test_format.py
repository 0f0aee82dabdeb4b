"""Format 1, spelled out without our writer. Every release must read it, so add to this file and change nothing."""

import json
import struct
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

import interdep

RUN = '"interdep_version": "0.1.0", "sfreq": 1.0, "window": 4.0, "step": 4.0, "seed": 0, "preprocessing": []'
GROUP = f"""{{"format_version": 1, "recording": "", "duration": 4.0, "seizures": [[1.0, null]], {RUN},
    "coordinates": "signal_variance lead_weights"}}"""
MANIFEST = """{"format_version": 1, "measures": {
    "lead": {"finished": true, "variables": ["lead", "lead_p"], "coordinates": ["lead_weights"], "seconds": 1.5},
    "signal_variance": {"finished": true, "variables": ["signal_variance"], "coordinates": [], "seconds": 0.1}}}"""
LEAD = f"""{{"_ARRAY_DIMENSIONS": ["time", "source", "target"], "measure": "lead", "summary": "Who leads.",
    "kind": "pair", "directed": true, "range": [0.0, null], "affinity": "positive", "cluster_with": "",
    "direction": "a leads b.", "unit": "", "reference": "", "parameters": {{"lag": 1}}, "learned": {{"rounds": 3}},
    "nan_causes": {{}}, {RUN}}}"""
LEAD_P = f"""{{"_ARRAY_DIMENSIONS": ["time", "source", "target"], "p_values_of": "lead", "directed": true,
    "surrogates": 3, "surrogate_method": "shift", {RUN}}}"""
VARIANCE = f"""{{"_ARRAY_DIMENSIONS": ["time", "channel"], "measure": "signal_variance",
    "summary": "Variance of the signal.", "kind": "channel", "directed": false, "range": [0.0, null],
    "affinity": "magnitude", "cluster_with": "", "direction": "", "unit": "signal unit squared", "reference": "",
    "parameters": {{}}, "learned": {{}}, "nan_causes": {{}}, {RUN}}}"""
TIME = '{"_ARRAY_DIMENSIONS": ["time"], "units": "s", "long_name": "centre of the window"}'
NAMES = "AB".encode("utf-32-le")
#: Name: shape, type, attributes and bytes.
ARRAYS = {
    "time": ([1], "<f8", TIME, struct.pack("<d", 2)),
    "source": ([2], "<U1", '{"_ARRAY_DIMENSIONS": ["source"]}', NAMES),
    "target": ([2], "<U1", '{"_ARRAY_DIMENSIONS": ["target"]}', NAMES),
    "channel": ([2], "<U1", '{"_ARRAY_DIMENSIONS": ["channel"]}', NAMES),
    "lead": ([1, 2, 2], "<f8", LEAD, struct.pack("<4d", 0, 4, 0, 0)),
    "lead_p": ([1, 2, 2], "<f8", LEAD_P, struct.pack("<4d", np.nan, 0.25, 1, np.nan)),
    "lead_weights": ([1], "<f8", '{"_ARRAY_DIMENSIONS": ["lead_weights_0"]}', struct.pack("<d", 0.5)),
    "signal_variance": ([1, 2], "<f8", VARIANCE, struct.pack("<2d", 0.75, 0.75)),
}


@dataclass(frozen=True)
class Lead(interdep.Measure):
    """Who leads."""

    lag: int = 1

    name = "lead"
    directed = True
    range = (0, np.inf)
    affinity = "positive"
    direction = "a leads b."

    def learn(self, sample):
        return {"weights": np.array([0.5]), "rounds": 3}

    def compute(self, window):
        return np.roll(window.data, self.lag, axis=1) @ window.data.T


def zstd_frame(data):
    """Wrap fewer than 256 bytes in a frame of one raw block."""
    return b"\x28\xb5\x2f\xfd\x20" + bytes([len(data)]) + (len(data) << 3 | 1).to_bytes(3, "little") + data


@pytest.fixture
def by_hand(tmp_path):
    metadata = {".zgroup": {"zarr_format": 2}, ".zattrs": json.loads(GROUP)}
    content = {".interdep/manifest.json": MANIFEST.encode()}
    for name, (shape, dtype, attrs, data) in ARRAYS.items():
        metadata[f"{name}/.zattrs"] = json.loads(attrs)
        metadata[f"{name}/.zarray"] = {
            "zarr_format": 2,
            "shape": shape,
            "chunks": shape,
            "dtype": dtype,
            "fill_value": "NaN" if dtype == "<f8" else None,
            "order": "C",
            "filters": None,
            "dimension_separator": ".",
            "compressor": {"id": "zstd", "level": 1},
        }
        content[f"{name}/{'.'.join('0' * len(shape))}"] = zstd_frame(data)
    described = metadata | {".zmetadata": {"zarr_consolidated_format": 1, "metadata": metadata}}
    for name, data in (content | {name: json.dumps(item).encode() for name, item in described.items()}).items():
        (tmp_path / "old.zarr" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "old.zarr" / name).write_bytes(data)
    return tmp_path / "old.zarr"


def test_a_store_of_format_one_opens(by_hand):
    result = interdep.load(by_hand)
    assert list(result) == ["lead", "lead_p"]
    assert result["lead"].sel(time=2, source="A", target="B") == 4
    np.testing.assert_array_equal(result["lead_p"], [[[np.nan, 0.25], [1, np.nan]]])
    assert result.coords["signal_variance"].sel(channel="B") == 0.75
    assert result.coords["lead_weights"].values.tolist() == [0.5]
    assert result["lead"].attrs["parameters"] == {"lag": 1}
    assert result.attrs["seizures"] == [[1, None]]
    assert result.encoding["seconds"] == {"lead": 1.5}
    assert interdep.to_graph(result["lead"], threshold=1).has_edge("A", "B")


def test_the_writer_still_writes_all_of_format_one(by_hand, tmp_path):
    recording = interdep.Recording([[2, 0, 0, 0], [0, 2, 0, 0]], 1, ["A", "B"], seizures=[1])
    new = interdep.compute(recording, Lead, surrogates=19, store=tmp_path / "new.zarr")
    xr.testing.assert_equal(new, interdep.load(by_hand))
    old, new = (json.loads((tmp_path / f"{age}.zarr/.zmetadata").read_text())["metadata"] for age in ("old", "new"))
    for name, entry in old.items():
        entry.pop("interdep_version", None)
        assert {key: new[name].get(key) for key in entry} == entry
