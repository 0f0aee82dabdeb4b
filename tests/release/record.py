"""Records what a release offers and computes, for test_release.py to hold later commits to.

With the release installed: python tests/release/record.py tests/release/COMMIT
"""

import dataclasses
import importlib.metadata
import inspect
import json
import shutil
import sys
import tempfile
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.signal
import typer

import interdep

RUN = ["--sfreq", "128", "--seizure", "40:64", "--preictal", "40", "--postictal", "40", "--window", "2"]
MEASURES = ["-m", "h", "-m", "band_power", "-m", "som_si:grid=4x4", "--surrogates", "19", "--clusters", "2"]
COHORT = ["--sfreq", "128", "--preictal", "24", "--window", "2", "-m", "broadband_coherence", "-m", "correlation@alpha"]
COHORT += ["-m", "source_sink"]
STUDY = ["--sfreq", "128", "--window", "2", "-m", "coherence", "--phases", "task", "--by", "group"]


def signals(seconds):
    """Four channels at 128 Hz. The first drives the second, and the last two share a rhythm."""
    white = np.random.RandomState(7).standard_normal((5, 128 * seconds))  # NumPy keeps this stream for good
    x = scipy.signal.lfilter([1], [1, -0.8], white[:4])
    x[1] += 0.8 * np.roll(x[0], 3)
    x[2:] += 0.3 * scipy.signal.lfilter([1], [1, -1.75, 0.97], white[4])
    return x


def command_line():
    (script,) = importlib.metadata.entry_points(group="console_scripts", name="interdep")
    return importlib.import_module(script.module)


def command(*arguments):
    try:
        command_line().main(list(map(str, arguments)))
    except SystemExit as ended:
        return ended.code


def relocate(out, scratch):
    """Make a folder look for its inputs beside itself, with its checksums as if it had been written so."""
    listing = json.loads((out / ".interdep-files.json").read_text())
    for name in listing:
        if name.endswith((".toml", ".json", ".csv")):
            (out / name).write_bytes(content := (out / name).read_bytes().replace(scratch.encode(), b".."))
            listing[name] = [len(content), zlib.crc32(content)]
    (out / ".interdep-files.json").write_text(json.dumps(listing, indent=0))


def write_folder(out):
    """Run the command, and return the names of its files and the columns of its tables."""
    with tempfile.TemporaryDirectory() as scratch:
        np.save(file := Path(scratch) / "simulated.npy", signals(96))
        assert command("run", file, *RUN, *MEASURES, "--out", out) == 0
    relocate(out, scratch)
    columns = {path.name: list(pd.read_csv(path).columns) for path in sorted(out.glob("*.csv"))}
    return {"files": sorted(path.name for path in out.iterdir()), "columns": columns}


def write_inputs(folder):
    """Write two patients of nine channels, in three groups that change at 24 s. Return the flags that read them."""
    for seed, name in enumerate(["one/first", "one/second", "one/rest", "two/only"]):
        white, half = np.random.RandomState(seed).standard_normal((12, 128 * 48)), 128 * 24
        x = scipy.signal.lfilter([1], [1, -0.8], white)
        before = np.repeat([9, 10, 11], 3)
        during = before if name == "one/rest" else np.tile([9, 10, 11], 3)
        x[:9] += np.hstack([x[before, :half], 2 * x[during, half:]])
        (folder / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        np.save(folder / "data" / f"{name}.npy", x[:9])
    (folder / "events.csv").write_text("file,onset,offset\nfirst.npy,24,48\nsecond.npy,24,48\nonly.npy,24,48\n")
    (folder / "zones.csv").write_text("patient,channel\none,ch1\none,ch2\ntwo,ch9\n")
    return [folder / "data", "--events", folder / "events.csv", "--onset-zone", folder / "zones.csv"]


def write_cohort(out, inputs, flags):
    """Run on a cohort. Its settings.toml is made to look for the inputs beside `out`."""
    with tempfile.TemporaryDirectory() as scratch:
        assert command("run", *inputs(Path(scratch)), *flags, "--out", out) == 0
    relocate(out, scratch)


def write_study_inputs(folder):
    """Write six people in two groups, each in two conditions. Return the flags that read and compare them."""
    rows = ["participant_id,group"]
    for person in range(6):
        for task, strength in (("rest", 0.5), ("task", 1.5)):
            white = np.random.RandomState(10 * person + len(rows) + (task == "task")).standard_normal((8, 128 * 24))
            x = scipy.signal.lfilter([1], [1, -0.8], white)
            path = folder / "people" / f"sub-{person}" / f"sub-{person}_task-{task}.npy"
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(path, x[:6] + strength * x[np.repeat([6, 7], 3)])
        rows.append(f"sub-{person},{'control' if person % 2 else 'patient'}")
    (folder / "people.csv").write_text("\n".join(rows) + "\n")
    (folder / "regions.csv").write_text("channel,region\n" + "".join(f"ch{n},{'ab'[n > 3]}\n" for n in range(1, 7)))
    return [folder / "people", "--participants", folder / "people.csv", "--regions", folder / "regions.csv"]


def remove_pages(folder):
    """Pages and figures are large, and `report` makes them again."""
    for figures in list(folder.rglob("figures")):
        shutil.rmtree(figures)
    for path in [*folder.rglob("*.html"), *folder.rglob(".interdep-lock")]:
        path.unlink()


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed]


def signatures():
    """List the parameters of every public function, class and method; None for a name that is not called."""
    recording = interdep.Recording(signals(8), 128)
    result = interdep.compute(recording, ["correlation", "plv"], window=1)
    spaces = {"": interdep, "plot.": interdep.plot, "simulate.": interdep.simulate}
    found = {prefix + name: getattr(space, name) for prefix, space in spaces.items() for name in space.__all__}
    made = [recording, interdep.Seizure(1), interdep.Window(signals(1), 128), interdep.Measure()]
    made += [interdep.cluster(result["plv"]), interdep.compare(result), interdep.fit_var(recording)]
    for item in made:
        found |= {f"{type(item).__name__}.{name}": getattr(item, name) for name in dir(item) if name[0] != "_"}
    found |= {f"Sample.{field.name}": None for field in dataclasses.fields(interdep.Sample) if field.name[0] != "_"}
    ours = (
        name for name, item in found.items() if callable(item) and getattr(item, "__module__", "")[:8] == "interdep"
    )
    called = [name for name in ours if not name.endswith(("Error", "Warning"))]
    return dict.fromkeys(found) | {name: parameters(found[name]) for name in called}


def flags():
    commands = typer.main.get_command(command_line().app).commands
    return {name: [flag for p in each.params for flag in p.opts if flag[0] == "-"] for name, each in commands.items()}


def measure_parameters():
    table = interdep.measures()
    return {name: repr_each(each) for name, each in table.loc[table["origin"] == "interdep", "parameters"].items()}


def repr_each(mapping):
    return {key: repr(value) for key, value in mapping.items()}


def measure_values(name):
    recording = interdep.Recording(signals(48), 128)
    # The dimensions settle only on a deterministic signal.
    if name in ("d2", "pd2", "k2"):
        turns = np.arange(48 * 128) / 128 * np.array([[3.1], [5.3]]) * 2 * np.pi
        recording = interdep.Recording(np.sin(turns) + 0.6 * np.sin(np.sqrt(2) * turns), 128)
    return interdep.compute(recording, name, window=24)[name].values


def analyses():
    """Return the numbers of each Python analysis, called as the release allows."""
    recording = interdep.Recording(signals(96), 128, seizures=[(40, 64)])
    result = interdep.compute(recording, ["correlation", "h", "eipr"], window=2)
    phases = interdep.phases(recording, 40, 40)
    groups = interdep.cluster(result["h"], 2, phases=phases, summary="pairs")
    compared = interdep.compare(result[["correlation", "h"]], phases=phases, n_clusters=2, summary="pairs")
    tables = {
        "labels": groups.labels,
        "stability": groups.stability,
        "change": groups.change[["moved", "p", "p_holm"]],
        "together": groups.together,
        "agreement": compared.agreement[["over_links", "over_time"]],
        "contrast": compared.contrast.select_dtypes("number").iloc[:, :5],
        "ranking": interdep.rank_channels(result, 40).sort_index(),
        "net_flow": interdep.net_flow(result["eipr"]),
        "driving_ability": interdep.driving_ability(result["h"]),
        "strongest_links": interdep.strongest_links(result["eipr"], 3).select_dtypes("number"),
    }
    tested = interdep.compute(recording, "coherence", window=2, chance=True)
    averaged = interdep.cluster(interdep.excess(tested)["coherence"], "auto", phases=phases, summary="mean")
    tables |= {
        "mean_labels": averaged.labels,
        "mean_tests": averaged.tests[["stability", "chance_stability", "p_coupled", "border", "evenness"]],
        "links": interdep.links(tested, phases=phases)[["value", "chance", "p", "significant"]],
    }
    return {name: np.asarray(table, dtype=float) for name, table in tables.items()}


def stored_values(folder):
    result = interdep.load(folder)
    numbers = {str(name): v.values for name, v in result.variables.items() if v.dtype.kind == "f"}
    return {
        name: [list(v.shape), float(np.nansum(v * np.arange(v.size).reshape(v.shape)))] for name, v in numbers.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", interdep.DataWarning)
    folder = Path(sys.argv[1])
    pinned = write_folder(folder) | {
        "stored": stored_values(folder),
        "signatures": signatures(),
        "flags": flags(),
        "parameters": measure_parameters(),
        "values": {name: measure_values(name).tolist() for name in measure_parameters()},
        "analyses": {name: values.tolist() for name, values in analyses().items()},
    }
    write_cohort(cohort := folder.with_name(f"{folder.name}-cohort"), write_inputs, COHORT)
    write_cohort(study := folder.with_name(f"{folder.name}-study"), write_study_inputs, STUDY)
    for each in (folder, cohort, study):
        remove_pages(each)
    folder.with_suffix(".json").write_text(
        "{\n" + ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in pinned.items()) + "\n}\n"
    )
