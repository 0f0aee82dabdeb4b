"""The demo: the main job on a simulated seizure, whose right answer is known."""

from pathlib import Path

import mne
from sklearn.metrics import adjusted_rand_score

from ...analytics.groups.matching import matched
from ...framework.recordings.recording import Recording
from ..analysis import Settings
from ..outputs import check_folder
from ..pipeline import run_file
from ..simulators.seizure import seizure
from .summary import print_files, print_ranking
from .terminal import say, table

_PHASE_SECONDS = 60.0


def run_demo(out: Path, overwrite: bool) -> None:
    """Save a simulated recording in `out`, run on that file, and compare with what was planted."""
    planted, file = seizure(phase_length=_PHASE_SECONDS, unequal_spectra=True), out / "demo_raw.fif"
    check_folder(out, overwrite)
    out.mkdir(parents=True, exist_ok=True)
    _save(planted.recording, file)
    say(f"Simulated {file}. What follows is: interdep run {file} --out {out} --preictal 60 --postictal 60\n")
    analysis = run_file(file, out, settings=Settings(None, _PHASE_SECONDS, _PHASE_SECONDS), overwrite=overwrite)

    clusterings, truth = analysis.comparison.clusterings, planted.groups
    rows: list[tuple[str, ...]] = [("Phase", "Planted", f"Found by {analysis.lead}")]
    for phase in truth:
        found = matched(clusterings[str(analysis.lead)].labels[phase].to_numpy(int), truth[phase].to_numpy())
        for number in sorted({*truth[phase], *found}):
            members = (" ".join(truth.index[labels == number]) for labels in (truth[phase], found))
            rows.append((phase if number == 1 else "", *members))
    say(f"\n{table(rows)}\n\nAdjusted Rand index against the planted groups (1 is perfect, 0 is chance)")
    scores = [
        (measure, *(f"{adjusted_rand_score(truth[phase], groups.labels[phase]):.2f}" for phase in truth))
        for measure, groups in clusterings.items()
    ]
    say(table([("", *truth.columns), *scores]))
    print_ranking(analysis)
    say(f"The planted focus is {', '.join(planted.focus)}.")
    print_files(out)


def _save(recording: Recording, file: Path) -> None:
    raw = mne.io.RawArray(
        recording.get_data(), mne.create_info(recording.channels, recording.sfreq, "ecog"), verbose="error"
    )
    marked = recording.seizures[0]
    raw.set_annotations(mne.Annotations([marked.onset, marked.offset], 0, ["onset", "offset"]))
    raw.save(file, overwrite=True, verbose="error")
