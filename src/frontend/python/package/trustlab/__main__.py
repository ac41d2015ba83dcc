"""The `trustlab` command."""

import signal
import sys

from ._core import command


def main() -> int:
    # The command listens for Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command(sys.argv)


if __name__ == "__main__":
    import shutil
    import sysconfig

    # `kernel --install` registers the first word, which must be a program.
    sys.argv[0] = shutil.which("trustlab", path=sysconfig.get_path("scripts")) or "trustlab"
    sys.exit(main())
