"""Predict laboratory tests, and rewrite the tables and pictures of docs/validation.md.

With no argument it runs the bundled tests. With a folder of tables (end-plates, columns and braces, as that page
describes) it runs those sets instead, and also writes docs/validation/predictions.csv.
"""

import argparse
import csv
import logging
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from joblib import Parallel, delayed
from validation import braces, columns, end_plates, scatter, single_tests

DOCS = single_tests.ROOT / "docs"
SETS = {"end-plates": end_plates, "columns": columns, "braces": braces}


def quietly(function: Callable, *arguments: object) -> object:
    logging.getLogger("mdem").setLevel(logging.ERROR)
    return function(*arguments)


def on_all_cores(function: Callable, arguments: Iterable[tuple]) -> list:
    return Parallel(n_jobs=-1)(delayed(quietly)(function, *each) for each in arguments)


def rewrite_table(mark: str, lines: list[str]) -> None:
    print(*lines, sep="\n", flush=True)
    page, table = DOCS / "validation.md", "\n".join([f"<!-- {mark} -->", *lines, "<!-- end -->"])
    page.write_text(re.sub(rf"(?s)<!-- {mark} -->.*?<!-- end -->", lambda _: table, page.read_text("utf-8")), "utf-8")


def write_csv(name: str, headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with (DOCS / "validation" / name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([headings, *rows])


def validate_sets(folder: Path) -> None:
    sets = {}
    for name, module in SETS.items():
        found = on_all_cores(module.predict, ((folder, row) for row in module.specimens(folder)))
        sets[name] = [each for specimen in found for each in specimen]
        scatter.draw(name, sets[name], DOCS / "validation" / f"{name}.png")
    rows = [(name, each.specimen, each.quantity, f"{each.value:.4g}") for name in sets for each in sets[name]]
    write_csv("predictions.csv", ("set", "specimen", "quantity", "value"), rows)
    statistics = scatter.statistics(sets)
    rounded = [(*each[:4], f"{each.median:.3f}", f"{each.scatter:.3f}") for each in statistics]
    write_csv("statistics.csv", scatter.Statistics._fields, rounded)
    rewrite_table("sets", scatter.table(statistics))


def validate_single_tests() -> None:
    cases = list(single_tests.AIMS)
    found = dict(zip(cases, on_all_cores(single_tests.run_test, zip(cases)), strict=True))
    headings = "| Case | Quantity | Test | Particle solver | FE solver | Particles, 32 divisions | Aim |"
    rewrite_table("measured", [headings, "|---" * 7 + "|", *(line for rows, _ in found.values() for line in rows)])
    single_tests.draw({case: curve for case, (_, curve) in found.items()}, DOCS / "validation" / "single-tests.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="The folder of tables.")
    folder = parser.parse_args().folder
    missing = [name for name in SETS if folder and not (folder / name / "specimens.csv").is_file()]
    if missing:
        parser.error(f"{folder} has no {missing[0]}/specimens.csv. Name the folder that holds {', '.join(SETS)}.")
    if folder:
        validate_sets(folder.resolve())
    else:
        validate_single_tests()


if __name__ == "__main__":
    main()
