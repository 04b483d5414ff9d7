"""The ``saltus`` command."""

import os
import signal
import sys

from . import _core


def main() -> int:
    """Run the command line on this process's arguments, and return its exit status."""
    # Python changes what these signals do; the command expects what a shell gives it.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.run_command([os.fsencode(argument) for argument in sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
