"""Refuse a source file whose layout is not the one its loader was written for."""

from pathlib import Path

from analysis.errors import InputError


def unexpected(path: Path, problem: str) -> InputError:
    return InputError(
        f"{path.name} has an unexpected layout: {problem}. Nothing was read from it. Check that "
        "it is the file named in the manifest."
    )
