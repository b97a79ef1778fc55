import pytest

from postcensal.study.labels.age_labels import AgeBand, age_band

SPELLINGS = {
    (0, 0): "0|Under 1 year|< 1 year|Y_LT1|Menor de 1 año|01_Menor de 1 año|Menos de 1 ano|unter 1 Jahr|Age under 1",
    (7, 7): "7|007|7.0|Age 7|Aged 7 years|Y7|7 años|7 ans|7-Jährige|ALT007|7 years old",
    (0, 4): "0-4|00–04|Under 5 years|4 and under|Aged 4 years and under|Y_LT5|Y_LE4|Y0T4|De 0 a 4 años|até 4 anos"
    "|Moins de 5 ans|bis unter 5 Jahre|bis 4 Jahre|age_0_4|<=4|ALT000B05|[0,5)|Less than 5 years",
    (1, 4): "1-4 years|1-Apr|4-Jan|2024-04-01|2024-01-04 00:00:00|02_1 a 4",
    (5, 9): "5 to 9 years|Y5-9|5 à 9 ans|5 bis unter 10 Jahre|5 - unter 10|de 5 à moins de 10 ans|5-Sep|09-May|May-09"
    "|05. Sep|05/set|5-sept.|2023-05-09|9/5/2023|05.09.2023|between 5 and 9",
    (10, 14): "Oct-14|14-Oct|Okt 14|out/14|2014-10-01|10/14/2022|01/10/2014|10 a 14 anos",
    (85, None): "85+|85 & over|85 years and over|85 or older|85 plus|AGE85PLUS|Y_GE85|Y_GT84|Y85-MAX|≥85|>= 85|over 84"
    "|Over 85|85+ years|85 y más años|De 85 años o más|85 anos ou mais|85 ans et plus|85 Jahre und mehr|85 und älter"
    "|ab 85|ALT085UM|85-|17_85 y más|85 et +|85-999",
}


@pytest.mark.parametrize(("ends", "labels"), SPELLINGS.items())
def test_the_spellings_of_statistical_offices(ends, labels):
    assert [label for label in labels.split("|") if age_band(label) != AgeBand(*ends)] == []


def test_what_is_no_age():
    labels = "|Total|All ages|UNK|Y_OPEN|999|2010|-9|9-5|Under 6 months|C50|Male|2020-07-01|July 2020|1.5|under 0|Q1"
    assert [label for label in labels.split("|") if age_band(label)] == []
