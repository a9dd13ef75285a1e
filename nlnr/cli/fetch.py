"""`nlnr fetch`: download the paper's data."""

from typing import Annotated, Literal

import typer

from data_loaders import fetch_ccle
from nlnr.cli.terminal import note, progress_bars, show


def command(
    dataset: Annotated[Literal["ccle"], typer.Argument(help="The dataset to download.")],
) -> None:
    """Prints the folder that holds the files. Set NLNR_DATA_DIR to choose it."""
    with progress_bars(in_bytes=True) as progress:
        folder = fetch_ccle(progress)
    show(str(folder))
    note(f"The files are ready. Use them with: nlnr run --dataset {dataset}")
