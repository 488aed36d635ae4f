"""The `hopdb` command."""

import os
import signal
import sys

from hopdb import _native

# Every budget has room for this much of what the process holds when it starts. The plain binary
# starts with more, but the module is larger, and more of its code is paged in during a build.
BINARY_BYTES = 1 << 20
USUAL_INTERPRETER_BYTES = 11 << 20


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
    return max(resident - BINARY_BYTES, 0)


def main() -> int:
    yield_interrupts()
    return _native.command(sys.argv[1:], interpreter_bytes())


if __name__ == "__main__":
    sys.exit(main())
