"""Runs a range of seeds. It prints each failure as it is found, and at the end all of them by kind."""

import argparse
import gc
import os
import sys
from collections import Counter, defaultdict
from functools import partial
from multiprocessing import Pool

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from .features import CHOICES, draw_features, feature_names
from .trial import judge


def main():
    parser = argparse.ArgumentParser(prog="python -m simulated_population", description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("end", type=int, nargs="?", help="the seed after the last; by default only the first is run")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--fix", nargs="+", default=[], metavar="FEATURE=VALUE", help="features that are not drawn")
    parser.add_argument("--examples", type=int, default=3, help="how many failures of each kind to describe")
    parser.add_argument("--counts", action="store_true", help="also print how many figures each check covered")
    arguments = parser.parse_args()
    fixed = dict(map(partial(_fixed_feature, parser), arguments.fix))
    seeds = range(arguments.first, arguments.end or arguments.first + 1)
    worlds = [draw_features(seed, **fixed) for seed in seeds]
    failures, checked, failed = defaultdict(list), Counter(), 0
    gc.freeze()
    gc.set_threshold(20_000)
    with Pool(arguments.processes) as pool:
        for done, (features, verdict) in enumerate(zip(worlds, pool.imap(judge, worlds), strict=True), 1):
            checked += verdict.checked
            for kind, detail in verdict.failures.items():
                failures[kind].append((features, detail))
                print(f"FAILED {features.seed}, {kind}: {detail}", file=sys.stderr)
            failed += bool(verdict.failures)
            if done % 25 == 0:
                print(f"{done} worlds, {failed} failed, {checked.total():,} comparisons", file=sys.stderr)
    for kind, found in sorted(failures.items(), key=lambda each: -len(each[1])):
        _describe(kind, found, arguments.examples)
    for kind, number in sorted(checked.items()) if arguments.counts else []:
        print(f"{number:>12,}  {kind}")
    print(f"{failed} of {len(worlds)} simulated worlds failed, in {checked.total():,} comparisons.")
    return bool(failed)


def _fixed_feature(parser, text):
    name, _, wanted = text.partition("=")
    values = {str(value): value for value in CHOICES.get(name, ())}
    if wanted not in values:
        parser.error(f"{text} is not a feature and one of its values. They are listed in features.py.")
    return name, values[wanted]


def _describe(kind, found, examples):
    """The worlds with the fewest features come first, since they are the easiest to understand."""
    names = {features.seed: feature_names(vars(features).items()) for features, _ in found}
    shared = [name for name in next(iter(names.values())) if all(name in each for each in names.values())]
    print(f"{kind}\n  seeds ({len(found)}): {' '.join(map(str, names))}\n  all have: {', '.join(shared)}")
    for features, detail in sorted(found, key=lambda each: len(names[each[0].seed]))[:examples]:
        print(f"  {features.seed}: {detail}")
        if others := [name for name in names[features.seed] if name not in shared]:
            print(f"      also has: {', '.join(others)}")
    print()


if __name__ == "__main__":
    sys.exit(main())
