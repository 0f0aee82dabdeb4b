"""Messages carry a code and fields, so that no program has to read their text."""

import copy
import pickle
import warnings

import pytest

from interdep.framework.errors import DataWarning, Message

ABSENT = Message("There is no Fz.", "name_absent", flag="exclude", name="Fz", text="a field may have any name")


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_copies_keep_the_text_the_code_and_the_fields(duplicate):
    for message in (duplicate(ABSENT), duplicate(DataWarning(ABSENT)).message):
        assert (message, message.code, message.fields) == ("There is no Fz.", "name_absent", ABSENT.fields)


def test_a_warning_returns_the_message_it_was_raised_with():
    with pytest.warns(DataWarning) as caught:
        warnings.warn(ABSENT, DataWarning, stacklevel=1)
    assert caught[0].message.message is ABSENT


def test_a_plain_string_has_no_code():
    message = DataWarning("Plain.").message
    assert (message, message.code, message.fields) == ("Plain.", "", {})


def test_rewording_keeps_the_code_and_the_fields():
    message = ABSENT.reworded(f"a.edf: {ABSENT}")
    assert (message, message.code, message.fields) == ("a.edf: There is no Fz.", "name_absent", ABSENT.fields)
