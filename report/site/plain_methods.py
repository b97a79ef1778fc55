"""A name and a description of each of the product's methods, for a reader who is no demographer."""

PLAIN_METHODS: dict[str, tuple[str, str]] = {
    "auto": (
        "A weighted mean of the sources",
        "Each area starts from its figure for census day. Every source then suggests how fast the area has grown "
        "since, and the estimate is a weighted mean of these. A source counts for more in the areas where it is more "
        "reliable.",
    ),
    "accounting": (
        "Adding up the recorded changes",
        "Each area starts from its figure for census day. The gains recorded since, such as births and people who "
        "moved in, are added. The losses, such as deaths and people who moved out, are taken off.",
    ),
    "partial_accounting": (
        "Adding up partly recorded changes",
        "Each area starts from its figure for census day, and the changes recorded since are added. The records have "
        "gaps, or count something other than people, such as building permits, so they are converted to people first.",
    ),
    "administrative_records": (
        "Births, deaths and matched records",
        "Births are added to the figure for census day, and deaths are taken off. Migration is estimated from the "
        "share of people who changed address between two years of records, such as tax returns.",
    ),
    "component_method_1": (
        "Births, deaths and the growth of schools",
        "Births are added to the figure for census day, and deaths are taken off. An area is taken to have gained "
        "migrants if its number of pupils grew faster than that of all areas, and to have lost them if it grew more "
        "slowly.",
    ),
    "component_method_2": (
        "Births, deaths and expected pupils",
        "Births are added to the figure for census day, and deaths are taken off. Migration is estimated by comparing "
        "the number of schoolchildren with the number that the census would lead one to expect.",
    ),
    "bogue_duncan": (
        "An indicator for each age group",
        "Each age group is estimated from a count that follows it, such as pupils for children and deaths for the "
        "old. The groups are then added up.",
    ),
    "censal_ratio": (
        "Growth of an indicator",
        "Each area's figure for census day is taken to have grown at the same rate as another count that follows the "
        "population, such as voters or electricity meters.",
    ),
    "housing_unit": (
        "Counting homes",
        "The number of homes is multiplied by the share that are lived in, and by the number of people in a "
        "household. People in institutions are added if they are counted separately.",
    ),
    "vital_rates": (
        "Birth and death rates",
        "The estimate is the number of people that would account for the area's recorded births or deaths, if its "
        "rates have changed since the census as those of its region have.",
    ),
    "last_census": (
        "The last census",
        "Each area keeps its figure for census day. The method uses no later information about the area itself.",
    ),
    "trend": (
        "Continuing the past trend",
        "Each area's change between the last two censuses is continued. The method uses no later information about "
        "the area itself.",
    ),
    "ratio_correlation": (
        "A regression on indicators",
        "An area whose share of counts such as births, pupils or voters has risen is taken to have a larger share of "
        "the people too. How much each count matters was learned from the years between earlier censuses.",
    ),
    "given": ("Figures from another source", "The figures are taken from a source as they stand."),
    "average": ("An average of methods", "The estimate is the average of the estimates of several methods."),
    "combination": (
        "A weighted mean of methods",
        "The estimate is a weighted mean of the estimates of several methods. The weights are those that did best "
        "between earlier censuses.",
    ),
    "lasting": (
        "One method, corrected by others",
        "The estimate starts from one method, and is then moved part of the way toward what other methods say of "
        "the area. Differences that merely follow an area's size or speed of growth are ignored, because they seldom "
        "last from one decade to the next.",
    ),
    "growth_regression": (
        "A regression on other methods",
        "Each area's growth since the census is a weighted sum of the growth that other methods give it, with an "
        "allowance for its size. The weights were learned from the years between earlier censuses.",
    ),
    "blended_base": (
        "Estimates from a blended census",
        "A census has errors too. So the starting count is moved part of the way toward the estimate that was made "
        "before the census, and the figures differ from the count even on census day.",
    ),
    "intercensal": (
        "Estimates between two censuses",
        "The estimates of a finished decade missed the census at its end. That gap is spread back over the years, so "
        "that the figures meet both censuses.",
    ),
    "cohort_component": (
        "Ageing the census",
        "The people counted in the census are made a year older each year. Births are added, deaths are taken off, "
        "and migration is allowed for at each age.",
    ),
    "cohort_spree": (
        "Updating the ages of the census",
        "Some places keep the same ages as people come and go, as college towns do. In others, the same people grow "
        "older. Each area's ages are a mix of these two patterns, and are then scaled to agree with the known totals.",
    ),
    "hamilton_perry": (
        "Continuing the change of each generation",
        "Each generation is taken to grow or shrink as people of the same age did between the last two censuses.",
    ),
    "split_ages": (
        "Splitting wide age groups",
        "Figures for wide age groups are split into narrower ones along a smooth curve, which keeps their totals.",
    ),
    "projection": (
        "A projection",
        "The latest estimates are carried forward year by year, under assumptions about births, deaths and "
        "migration. Each area's past gain or loss by migration is assumed to fade.",
    ),
    "scenario": ("A scenario", "The figures are those of a projection, with some of its assumptions changed."),
    "direct": (
        "The survey's own result",
        "Each area's figure comes from the survey's answers in that area. An area where nobody was surveyed takes "
        "the figure of the larger area around it.",
    ),
    "post_stratified": (
        "The survey, weighted to known groups",
        "The survey gives a figure for each group of people in the area. These are combined according to the known "
        "size of each group there.",
    ),
    "synthetic": (
        "Wider rates, applied to local groups",
        "The survey gives a figure for each group of people in a larger region. An area's figure is what it would be "
        "if its own groups were like those. Anything else that is special about the area is missed.",
    ),
    "synthetic_regression": (
        "Wider rates, corrected by indicators",
        "The survey's figures for groups of people in a larger region are applied to the area's own groups. The "
        "result is then corrected by other things that are known about the area.",
    ),
    "partial_information": (
        "Wider rates, with groups partly known",
        "The survey's figures for groups of people in a larger region are applied to the area's own groups. Only "
        "some totals of those groups are known, so their sizes are estimated first.",
    ),
    "prediction_form": (
        "The survey, completed by group averages",
        "Those who were surveyed keep their own answers. Everyone else is given the average of their group.",
    ),
    "base_unit": (
        "The average of similar areas",
        "Small areas are sorted into sets that are alike, and each takes the survey's average for its set.",
    ),
    "composite": (
        "The survey, mixed with a steadier estimate",
        "Each figure is a weighted mean of the survey's result in the area, and of a steadier estimate that draws on "
        "other areas too.",
    ),
    "james_stein": (
        "The survey, moved toward an average",
        "The survey's result in a small area is partly chance. So every result is moved part of the way toward an "
        "average, or toward another estimate.",
    ),
    "regression_sample": (
        "A regression on the survey",
        "The survey shows how the figure goes with other things that are known about every area. Each area's figure "
        "is then predicted from those.",
    ),
    "fay_herriot": (
        "The survey, combined with a model",
        "Each figure is a weighted mean of the survey's result in the area, and of a prediction from other things "
        "that are known about it. The smaller the area's sample, the more the prediction counts.",
    ),
    "spatial_fay_herriot": (
        "The survey, combined with a model of neighbours",
        "Each figure combines the survey's result in the area with a prediction from other things that are known "
        "about it, and from its neighbours. The smaller the area's sample, the more the prediction counts.",
    ),
    "rao_yu": (
        "The survey, combined with a model over time",
        "Each figure combines the survey's result in the area with a prediction from other things that are known "
        "about it, and from its earlier years. The smaller the area's sample, the more the prediction counts.",
    ),
    "nested_error": (
        "A model of the survey's answers",
        "The survey shows how people's answers go with other facts about them. That pattern is applied to what is "
        "known of each area's people, and adjusted toward the answers that were given there.",
    ),
    "survey_diagnostics": (
        "An estimate that is checked against a survey",
        "The figures are those of another estimate. The survey is used to test them, and does not change them.",
    ),
    "spree": (
        "Updating the census table",
        "The census shows how each area's people are divided among the groups. That table is scaled until it agrees "
        "with the latest known totals. What those totals do not show is assumed to be as it was at the census.",
    ),
    "composite_spree": (
        "Updating the census table, with a survey",
        "The census table of areas and groups is scaled to the latest known totals. Each area is then moved toward "
        "a survey's result, the further the larger its sample, and scaled to the totals again.",
    ),
    "gspree": (
        "Updating the census table and its contrasts",
        "The census table of areas and groups is scaled to the latest known totals. A survey shows whether the "
        "differences between areas have grown or faded since, and they are all adjusted by that much.",
    ),
    "mspree": (
        "Updating the census table, group by group",
        "The census table of areas and groups is scaled to the latest known totals. A survey shows how the "
        "differences between areas have changed since for each group, and they are adjusted to match.",
    ),
    "forecast_spree": (
        "A forecast of the table",
        "Recent changes in how each area's people are divided among the groups are continued, ever more slowly. The "
        "table is then scaled to projected totals.",
    ),
    "per_capita": ("An amount per head", "An estimated amount is divided by the number that it is shared among."),
}
"""By the name that `use` gives the method. A method of the user's own is described by its docstring.

None says "census count", because a series may start from a corrected figure.
"""
