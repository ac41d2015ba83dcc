"""The `trustlab` command."""

import signal
import sys

from ._core import command


def main() -> int:
    # The command listens for Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command(sys.argv)


if __name__ == "__main__":
    sys.exit(main())
