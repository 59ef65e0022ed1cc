"""The ``late-counts`` command."""

import sys
import warnings

from analysis.cli import output
from analysis.cli.commands import app
from analysis.errors import LateCountsError, SuspectDataWarning


def main() -> None:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: output.say(message, "Warning: ")
        warnings.simplefilter("ignore", SuspectDataWarning)  # It is among the notes too.
        try:
            app(prog_name="late-counts")
        except LateCountsError as error:
            output.say(error, "Error: ")
            sys.exit(1)
        except MemoryError:
            output.say("Out of memory. Use fewer strata, or a lower --max-delay.", "Error: ")
            sys.exit(1)
