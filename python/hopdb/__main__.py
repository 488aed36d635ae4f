"""The `hopdb` command."""

import os
import signal
import sys

from hopdb import _native

# A budget has room for the plain binary's code. The module is larger, and more of it is paged in
# during a build.
EXTRA_CODE_BYTES = 1 << 20
USUAL_INTERPRETER_BYTES = 13 << 20


def yield_interrupts() -> None:
    """Leaves Ctrl-C to the command, which would never see the flag that Python's handler sets."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def interpreter_bytes() -> int:
    try:
        with open("/proc/self/statm", "rb") as sizes:
            resident = int(sizes.read().split()[1]) * os.sysconf("SC_PAGESIZE")
    except OSError:
        return USUAL_INTERPRETER_BYTES
    return resident + EXTRA_CODE_BYTES


def main() -> int:
    yield_interrupts()
    return _native.command(sys.argv[1:], interpreter_bytes())


if __name__ == "__main__":
    sys.exit(main())
