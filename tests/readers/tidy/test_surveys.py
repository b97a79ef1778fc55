"""What the readers do for surveys alone."""

import pytest

from postcensal.study.errors import InputError

DESIGN = 'kind = "survey"\nweight = "w"\nstratum = "h"\npsu = "unit"\nyear = 2020\n'
RECORDS = "county,h,unit,w,people,age\n01001,a,1,10,1,old\n01001,a,2,20,oops,young\n99999,a,3,30,1,old\n"


def test_records_that_are_left_out_stay_in_the_design(read):
    text = RECORDS + "01003,a,4,none,1,young\nTotal,a,5,60,2,young\n"
    frame = read(text, DESIGN + 'keep = { age = "old" }\nunknown_areas = "drop"').frame
    assert frame[["unit", "w", "_outside"]].to_numpy().tolist() == [["1", 10, False], ["2", 20, True], ["3", 30, True]]
    assert frame[["county", "people"]].count().tolist() == [1, 1]
    assert "_unread_people" not in frame


def test_no_record_is_marked_unless_one_is_left_out(read):
    assert "_outside" not in read(RECORDS, DESIGN + 'drop = { age = "none" }').frame
    with pytest.raises(InputError, match="no rows are left"):
        read(RECORDS, DESIGN + 'keep = { age = "none" }')


@pytest.mark.parametrize("mark", ["-333333333", "-333333333.0"])
def test_a_median_in_an_open_interval_is_missing(read, mark):
    text = f'[["people","m","state","county"],["0","{mark}","01","001"],["0","12","01","003"]]'
    extract = read(text, 'kind = "survey"\nyear = 2020\npreset = "census-api"\nmargin_of_error = { people = "m" }')
    assert extract.frame.people.fillna(-1).tolist() == [-1, 0]
    assert any("open interval" in note.message for note in extract.notes)
