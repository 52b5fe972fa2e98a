"""The `spinfoam` command, run in this process."""

import runpy
import sys
from unittest import mock


def main(arguments):
    """The exit status of `python -m spinfoam` with these arguments."""
    with mock.patch.object(sys, "argv", ["spinfoam", *arguments]):
        try:
            runpy.run_module("spinfoam")
        except SystemExit as stop:
            return stop.code
    raise AssertionError("the command gave no exit status")
