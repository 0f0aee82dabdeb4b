import pytest

from interdep.app.titles import opening, titled
from interdep.app.wording import p_value, runs, significant_digits, span_text, telling_parts


@pytest.mark.parametrize(
    ("names", "written"),
    [
        ("G3 G1 G2 G4 G5 G6", ["G1–G6"]),
        ("G9 G10 G11 G13 G14 AD1", ["G9–G11", "G13", "G14", "AD1"]),
        ("A1-A2 A2-A3 A3-A4 A5-A6", ["A1-A2 to A3-A4", "A5-A6"]),
        ("A01 A02 A03 A'4 Cz", ["A01–A03", "A'4", "Cz"]),
        ("T3 T4 T5 T6 Cz Fp1", ["T3", "T4", "T5", "T6", "Cz", "Fp1"]),
    ],
)
def test_three_contacts_in_a_row_are_a_run(names, written):
    assert runs(names.split(), apart={"T3", "T4", "T5", "T6"}) == written


def test_numbers_are_rounded_as_a_person_would():
    assert [significant_digits(x) for x in (0.012345, -1234, 0, 3e-9)] == ["0.012", "−1,200", "0", "3.0e−09"]
    assert [p_value(p) for p in (1e-9, 0.0312, 0.0502, 1)] == ["p < 0.001", "p = 0.031", "p = 0.0502", "p = 1"]
    assert span_text(20.01180, 21.01239) == "20 s to 21 s"
    assert span_text(36_000.25, 36_000.75) == "36,000.25 s to 36,000.75 s"


def test_measures_go_by_their_names():
    names = ("s", "h_gamma", "h2_delay", "som_si", "lag_one", "wpli")
    titles = ["Arnhold's S", "Arnhold's H gamma", "Delay of h²", "Hegde's SOM-SI", "Lag one", "wPLI"]
    assert [opening(titled(name)) for name in names] == titles


def test_recordings_go_by_what_tells_them_apart():
    assert telling_parts(["sub-1_run-1_eeg", "sub-1_run-2_eeg"]) == ["run-1", "run-2"]
    assert telling_parts(["night", "night_2"]) == ["night", "night_2"]
