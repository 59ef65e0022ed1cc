"""What every chapter's notebook needs."""

from analysis import settings


def announce_data() -> None:
    """Say so at the top of a notebook if its data are simulated."""
    if settings.simulating():
        print("SIMULATED DATA: this run tests the code. None of its numbers is a result.")


def quote(**texts: object) -> None:
    """Make computed values available to the prose, as ``{glue:text}`name```."""
    from myst_nb import glue

    for name, text in texts.items():
        glue(name, str(text), display=False)
