"""With their defaults, `cluster`, `compare` and `rank_channels` give the tables of a real run."""

import numpy as np
import pandas as pd
import pytest

import interdep
from interdep import InputError

pytestmark = pytest.mark.filterwarnings("ignore::interdep.DataWarning")

MEASURES = ["ctir", "broadband_coherence", "s", "eipr", "energy_ratio", "band_power:band=4:13"]
GROUPED, PAIR = ["broadband_coherence", "s", "eipr"], ["measure_a", "measure_b"]


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    """Run on a seizure with one artefact, under a seed that is not the default. The first measure has no groups."""
    folder, recording = tmp_path_factory.mktemp("run"), interdep.simulate.seizure(12, phase_length=20).recording
    data = recording.get_data()
    data[:, 25 * 256 : 26 * 256] *= 10
    pd.DataFrame(data.T, columns=recording.channels).to_csv(folder / "seizure.csv", index=False)
    settings = {"sfreq": 256, "seizures": [(40, 60)], "preictal": 20, "postictal": 20, "window": 2, "seed": 5}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("interdep.app.report.page.write_page", lambda *_: [])
        interdep.run(
            folder / "seizure.csv", out=folder / "out", measures=MEASURES, vary=["none"], onset_zone=["A1"], **settings
        )
    result = interdep.load(folder / "out")
    return result, interdep.phases(result, 20, 20), lambda name: pd.read_csv(folder / "out" / f"{name}.csv")


def assert_same_groups(groups, table):
    tables = {name: table(name) for name in ("clusters", "phases", "change")}
    rows = {name: each[each["measure"] == groups.measure] for name, each in tables.items()}
    assert groups.labels.melt()["value"].tolist() == rows["clusters"]["cluster"].tolist()
    np.testing.assert_allclose(groups.stability.melt()["value"], rows["clusters"]["stability"], rtol=1e-5)
    np.testing.assert_allclose(groups.change[["p", "p_holm"]], rows["change"][["p", "p_holm"]], rtol=1e-5)
    figures = ["chance_stability", "p_coupled", "border", "evenness"]
    np.testing.assert_allclose(groups.tests[figures], rows["phases"][figures], rtol=1e-5)
    assert [groups.verdict(phase) for phase in groups.labels] == rows["phases"]["verdict"].tolist()
    assert groups.windows.tolist() == rows["phases"]["windows"].tolist()


@pytest.mark.parametrize("measure", [None, "s", "eipr"])
def test_cluster_gives_the_groups_of_a_run(ran, measure):
    result, phases, table = ran
    groups = interdep.cluster(result, measure=measure, phases=phases)
    assert groups.measure == (measure or "broadband_coherence")
    assert groups.windows["preictal"] == 9
    assert_same_groups(groups, table)


def test_compare_gives_the_groups_comparison_and_contrasts_of_a_run(ran):
    result, phases, table = ran
    found, expected = interdep.compare(result, phases=phases), table("comparison").set_index(PAIR)
    assert list(found.clusterings) == GROUPED
    for groups in found.clusterings.values():
        assert_same_groups(groups, table)
    by_phase = found.groups.pivot(index=PAIR, columns="phase", values="adjusted_rand").add_prefix("adjusted_rand_")
    joined = found.agreement.set_index(PAIR).join([found.direction.set_index(PAIR), by_phase])
    pd.testing.assert_frame_equal(joined[expected.columns], expected, rtol=1e-5, check_names=False)
    pd.testing.assert_frame_equal(found.contrast, table("contrast")[found.contrast.columns], rtol=1e-5)


def test_rank_channels_gives_the_ranking_of_a_run(ran):
    result, _, table = ran
    ranking = interdep.rank_channels(result, onset_zone=["A1"])
    pd.testing.assert_frame_equal(ranking.reset_index(), table("focus"), rtol=1e-5, check_dtype=False)
    assert ranking.attrs["verdicts"] == table("onsets")["verdict"].tolist()
    assert list(ranking.attrs["auc"].values()) == pytest.approx(table("zone_scores")["roc_auc"].tolist(), rel=1e-5)


def test_a_single_variable_is_clustered_as_it_is(ran):
    result, phases, _ = ran
    raw = interdep.cluster(result["broadband_coherence"], phases=phases)
    assert (raw.verdict("ictal"), raw.windows["preictal"]) == ("untested", 10)
    beyond = interdep.cluster(interdep.excess(result)["broadband_coherence"], phases=phases)
    assert beyond.tests.equals(interdep.cluster(result, phases=phases, reject="none").tests)


@pytest.mark.parametrize(
    "arguments",
    [{"measure": "nothing"}, {"measure": "ctir"}, {"measure": "energy_ratio"}, {"reject": True}, {"n_states": 2}],
)
def test_arguments_that_do_not_fit_the_result_are_refused(ran, arguments):
    with pytest.raises(InputError):
        interdep.cluster(ran[0], **arguments)
