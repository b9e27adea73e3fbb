"""`python -m preictal.training.detection TABLES` makes the weights that the package ships."""

import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from preictal.detectors.ictal.network import SHIPPED
from preictal.errors import InputError
from preictal.files import atomic_path
from preictal.training.detection.examples import Examples, draw_examples
from preictal.training.detection.fit import fit_network
from preictal.training.detection.tables import read_tables


def main(
    tables: Annotated[Path, typer.Argument(help="A folder of CHB-MIT's band energies.")],
    output: Annotated[Path, typer.Option("-o", "--output")] = SHIPPED,
) -> None:
    """Train the seizure detector."""
    rng = np.random.default_rng(0)
    try:
        with atomic_path(output) as partial:
            examples = Examples.join([draw_examples(table, rng) for table in read_tables(tables)])
            fit_network(examples).save(partial)
    except InputError as error:
        sys.exit(f"error: {error}")
    print(f"Wrote {output}, from {len(examples.ictal):,} examples.")


if __name__ == "__main__":
    typer.run(main)
