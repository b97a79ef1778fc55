"""The table `[office]`."""

from datetime import date

import pytest

from postcensal.study.errors import InputError
from postcensal.study.loading.parsing import office_of


def office(tmp_path, text):
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    return office_of(tmp_path / "study.toml")


@pytest.mark.parametrize("written", ["2031-05-15", '"2031-05-15"'])
def test_the_office_is_read_whatever_the_rest_of_the_study_holds(tmp_path, written):
    found = office(tmp_path, f'series = 3\n[office]\nname = "Bureau"\ncontact = """\nA\nB\n"""\nreply_by = {written}')
    assert (found.name, found.contact, found.reply_by) == ("Bureau", "A\nB", date(2031, 5, 15))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[office]\nreply_by = "05/06/2031"', "office.reply_by: .* is not a date"),
        ("[office]\nreply_by = 2031-05-15T17:00:00", "office.reply_by: .* with no time"),
        ('[office]\nname = " "', "office.name: This is empty"),
        ('[office]\ncontacts = "x"', 'Did you mean "contact"'),
        ('office = "Bureau"', "office: This should be a table"),
    ],
)
def test_a_faulty_office_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        office(tmp_path, text)
