"""The ``late-counts`` command."""

import sys
from typing import Annotated

import typer

from analysis.errors import LateCountsError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def overview() -> None:
    """Measure reporting delays in epidemic data, and correct for them."""


@app.command()
def fetch(
    chapters: Annotated[
        list[str] | None, typer.Argument(help="Only these chapters, such as nyc_em.")
    ] = None,
) -> None:
    """Get the book's source files, and check their hashes."""
    from analysis.datasets import registry

    sources = registry.chapter_sources(chapters or registry.CHAPTER_FILES)
    registry.fetch(sources)
    megabytes = sum(source.size for source in sources) / 1e6
    typer.echo(f"{len(sources)} source files ({megabytes:.1f} MB) are present and sound.")


def main() -> None:
    try:
        app()
    except LateCountsError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)
