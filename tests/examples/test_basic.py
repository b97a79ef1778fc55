"""What the basic template offers in its comments."""

import re

from postcensal.examples.starter import start_study
from postcensal.methods.study_opening import parse_study


def test_the_recipe_fits_the_study_once_it_has_the_sources_that_it_asks_for(tmp_path):
    study, _, offer = start_study(tmp_path)[0].read_text().partition("It also gives intervals.\n#\n")
    study = study.replace('publish = "accounting"', 'publish = "lasting"\nlearn_from = "last_decade"')
    sources = """
        [sources]
        housing = { kind = "register", path = "a.csv", values = ["dwellings"] }
        last_registers = { kind = "register", path = "b.csv", values = ["births", "deaths", "net_migration"] }
    """
    series = parse_study(study + "\n" + re.sub(r"(?m)^# ", "", offer) + sources, "study.toml").series
    assert list(series["last_decade"].methods) == ["last_census", "accounting", "housing_unit", "vital_rates"]
