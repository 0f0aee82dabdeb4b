import pytest
from hypothesis import given
from hypothesis import strategies as st

from interdep import InputError, read
from interdep.framework.readers.decoding import decode, decode_label

WESTERN = ["Fp1", "début de crise", "Fp1 (µV)", "Größe", "A’1", "Å1", "10–20"]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
def test_a_short_table_is_decoded_exactly(encoding):
    for word in WESTERN + ["μV", "−1.5", "приступ", "発作"] * (encoding != "cp1252"):
        for text in (f"time,{word},C3\r\n", f"onset\tend\tlabel\n1\t2\t{word}\n"):
            assert decode(text.encode(encoding)).text == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_letter_at_the_end_of_a_long_table_counts(encoding):
    text = "1.5,2.5,\n" * 50_000 + "1.5,2.5,début\n"
    assert decode(text.encode(encoding)) == (text, encoding)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("end", ["\x1a", "\0" * 500])
def test_the_end_mark_of_dos_and_the_zeros_of_a_crash_are_dropped(encoding, end):
    assert decode(f"onset,end\n1,2\n{end}".encode(encoding)).text == "onset,end\n1,2\n"


def test_binary_content_is_refused(write):
    with pytest.raises(InputError, match="not a text file"):
        read(write("a.csv", bytes(range(256)) * 4), sfreq=100)


@given(st.text(st.characters(min_codepoint=0xA1, max_codepoint=0x9FFF, categories=["L"]), min_size=1, max_size=6))
def test_a_label_in_utf_8_is_decoded_exactly(label):
    assert decode_label(label.encode().ljust(24, b"\0")) == label


@pytest.mark.parametrize("label", ["", "É", "µV", "café", "Anfall Ü", "\x83ÊV"])
def test_a_label_in_latin_1_is_decoded_exactly(label):
    assert decode_label(label.encode("latin-1").ljust(16)) == label
    assert decode_label(label.encode("latin-1")) == label
