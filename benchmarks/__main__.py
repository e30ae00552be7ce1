"""Run the benchmarks, and store their figures in data/benchmarks for the book."""

import argparse
import json
import sys

import pandas as pd

from benchmarks import commands, comparison, scaling
from mcmot_lib import InputError
from mcmot_lib.files.writing import write_text
from mcmot_lib.studies.record.machine import machine
from mcmot_lib.studies.record.stored import BENCHMARKS

PARTS = {"comparison": comparison, "scaling": scaling, "commands": commands}


def main() -> int:
    """Run the parts named, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    names = parser.parse_args().parts or list(PARTS)
    if not set(names) <= set(PARTS):
        parser.error(f"choose among {', '.join(PARTS)}")
    print(machine())
    for name in names:
        rows = []
        try:
            for row in PARTS[name].measure():
                rows.append(
                    {k: float(f"{v:.4g}") if isinstance(v, float) else v for k, v in row.items()}
                )
                print(rows[-1], file=sys.stderr)
        except InputError as error:
            parser.exit(2, f"{error}\n")
        table = pd.DataFrame(rows)
        if "baseline_seconds" in table:
            table["speed_up"] = (table["baseline_seconds"] / table["seconds"]).round(1)
        print(table.to_string(index=False, na_rep=""), end="\n\n", flush=True)
        record = {**machine(), "rows": rows}
        write_text(
            json.dumps(record, indent=1, ensure_ascii=False) + "\n", BENCHMARKS / f"{name}.json"
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
