"""The `kmerlite` command."""

import signal
import sys

from ._native import run_command_line


def main() -> int:
    """Runs the program on this process's arguments, and gives its exit status."""
    # The program handles Ctrl-C itself, and would call Python's handler too.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command_line(["kmerlite", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
