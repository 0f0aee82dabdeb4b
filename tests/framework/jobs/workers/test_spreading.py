import os
import subprocess
import sys
import warnings

import edfio
import pytest

import interdep
from interdep.framework.jobs.workers.spreading import spread


def doubled(item):
    if item == "bad":
        raise interdep.InputError("It is bad.")
    if item == "fatal":
        os._exit(1)
    if item == "odd":
        warnings.warn("It is odd.", interdep.DataWarning, stacklevel=1)
    return 2 * item, os.getpid()


def test_other_processes_do_the_work_and_pass_on_its_warnings():
    with pytest.warns(interdep.DataWarning, match="It is odd"):
        found = dict(spread(doubled, [1, "odd", 3], 2))
    assert [found[index][0] for index in range(3)] == [2, "oddodd", 6]
    assert os.getpid() not in {process for _, process in found.values()}


@pytest.mark.parametrize(("item", "said"), [("bad", "It is bad"), ("fatal", "worker process died")])
def test_a_failure_reaches_the_caller(item, said):
    with pytest.raises(interdep.InputError, match=said):
        list(spread(doubled, [1, item], 2))


def test_a_cohort_gives_the_same_files_on_one_core_and_on_two(tmp_path):
    """In a process of its own, which has no other thread and so can be copied."""
    for seed, name in enumerate(["one/a", "one/b", "two/a", "three/a"]):
        data = interdep.simulate.seizure(9, phase_length=6, seed=seed).recording.get_data()
        signals = [edfio.EdfSignal(row, 256, label=f"A{number}") for number, row in enumerate(data, 1)]
        (path := tmp_path / "data" / f"{name}.edf").parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf(signals, annotations=[edfio.EdfAnnotation(12, 6, "seizure")]).write(path)
    script = """
import interdep, interdep.app.writers.page as page
page.drawn = page.write_page = lambda *_: None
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
