"""Prints speed and memory as ratios, measured side by side in one run: python benchmarks/speed [PART ...]"""

import argparse
import os
import platform
import tempfile
from importlib import import_module

from postcensal.study.system.environment import set_defaults

PARTS = (
    "raking",
    "surveys",
    "ages",
    "projections",
    "automatic",
    "in_memory",
    "start_up",
    "scale",
    "storing",
    "office",
    "review_pages",
    "site_of_areas",
    "releases",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Measured | Target | |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as home:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ |= {"PREFECT_HOME": home, "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}
        set_defaults()
        for part in parts:
            for row in import_module(part).rows():
                print(row, flush=True)


main()
