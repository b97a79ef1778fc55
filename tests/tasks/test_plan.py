from postcensal.methods.study_opening import parse_study
from postcensal.tasks.estimate.plan import plan
from small_study import STUDY

OUTSIDE = '\n[series.people.methods.outside]\nuse = "given"\nvalue = "{}"\n'


def steps(text):
    return [
        (step.family, sorted(method.label for method in step.methods), step.after)
        for step in plan(parse_study(text, "my.toml"), None)
    ]


def test_a_family_is_one_task_and_waits_for_the_results_it_takes():
    assert steps(STUDY + 'fallback = "outside"' + OUTSIDE.format("flows.births")) == [
        ("given", ["outside"], ()),
        ("registers", ["accounting", "last_census"], (0,)),
    ]


def test_a_family_is_split_when_results_pass_back_and_forth():
    assert steps(STUDY + 'fallback = "outside"' + OUTSIDE.format("last_census")) == [
        ("registers", ["last_census"], ()),
        ("given", ["outside"], (0,)),
        ("registers", ["accounting"], (0, 1)),
    ]
