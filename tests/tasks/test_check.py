"""`check` tries the methods, and gives an earlier answer only while nothing has changed."""

import pytest

from postcensal.methods.loading import open_study
from postcensal.study.errors import PostcensalError
from postcensal.tasks import without_prefect
from small_study import small_study


def test_an_unchanged_study_is_not_worked_out_again_but_a_revised_one_is(tmp_path, monkeypatch):
    first = without_prefect.check(open_study(small_study(tmp_path)))
    with monkeypatch.context() as patch:
        patch.setattr(without_prefect, "compute", None)
        assert without_prefect.check(open_study(tmp_path)) == first
    # Each figure is valid alone. Only the accounts show that more people leave than there are.
    small_study(tmp_path, ("flows", "011,2001,16,4,8", "011,2001,16,4,-800"))
    with pytest.raises(PostcensalError, match="negative figure"):
        without_prefect.check(open_study(tmp_path))
