"""The mathematics of the method `auto`, in the order of the work.

`evidence` turns each source's rows into growth, and `census_trend` does so for the earlier censuses. `weighing`
combines them into each area's growth beside that of the others, and `overall_growth` into the growth of the total.
`updating` moves the `constants` toward what earlier censuses teach, `backtesting` scores the result, and
`interval_widths` turns those errors into intervals. docs/methods/auto.md gives the formulas.
"""
