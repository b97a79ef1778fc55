"""Simulated worlds whose true population is known on every day, and the studies that an office would make of them.

One seed goes through these modules in order. Only `trial` and `reruns` call postcensal, and the rest share no code
with it.

    features      which features the world and its study have
    history       the map, and the events that befall it
    world         the true population that follows from them
    records       the censuses, registers and decisions that record it
    office        the study's series and methods
    truth         the world as one series should report it
    exactness     which figures must be exact, and why
    checks        the result against the truth
    reruns        the result against a second run
    unaccepted    the result against a run with pending and refused challenges
    trial         all of these for one seed

To add a feature, draw it in `features`, give it effect in `history`, `records` or `office`, and say in `exactness` what
it does to each method. To run many worlds, from the folder `tests`:

    python -m simulated_population 0 2000 --processes 2
"""
