import os
import subprocess
import sys

import edfio

import interdep


def test_a_cohort_gives_the_same_files_on_one_core_and_on_two(tmp_path):
    """In a process of its own, which has no other thread and so can be copied."""
    for seed, name in enumerate(["one/a", "one/b", "two/a", "three/a"]):
        data = interdep.simulate.seizure(9, phase_length=6, seed=seed).recording.get_data()
        signals = [edfio.EdfSignal(row, 256, label=f"A{number}") for number, row in enumerate(data, 1)]
        (path := tmp_path / "data" / f"{name}.edf").parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf(signals, annotations=[edfio.EdfAnnotation(12, 6, "seizure")]).write(path)
    script = """
import interdep, interdep.app.report.page as page
page.write_page = lambda *_: []
for workers in (1, 2):
    for data in ("data", "data/one"):
        interdep.run(data, f"out{workers}/{data[-3:]}", measures=["correlation", "plv"], window=1, workers=workers)
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True, capture_output=True)
    one, two = (
        {str(e.relative_to(out)): e.read_bytes() for e in out.glob("*/*.csv")} for out in sorted(tmp_path.glob("out*"))
    )
    assert len(one) > 30
    assert one == two
