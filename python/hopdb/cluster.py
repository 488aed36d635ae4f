"""`python -m hopdb.cluster --scheduler ADDRESS`, followed by the arguments of `hopdb build`."""

import argparse
import gc
import shlex
import sys

from hopdb import _native
from hopdb.__main__ import yield_interrupts

__all__: list[str] = []

PROGRAM = "python -m hopdb.cluster"
EPILOG = """\
The other arguments are those of `hopdb build`, or `resume` and those of `hopdb resume`.
--memory and --threads hold for each task. By default a task has one thread, and 60% of a worker's
memory limit divided by the worker's threads."""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=PROGRAM,
        usage="%(prog)s --scheduler ADDRESS GRAPH... -o INDEX [OPTIONS]",
        description="Build an index on a Dask cluster that shares the work directory.",
        epilog=EPILOG,
        allow_abbrev=False,
    )
    parser.add_argument(
        "--scheduler", required=True, metavar="ADDRESS", help="such as tcp://127.0.0.1:8786"
    )
    parser.add_argument("--memory", metavar="SIZE", help="the memory of each task")
    parser.add_argument("--threads", metavar="N", default="1", help="the threads of each task")
    return parser


def _fail(problem: str) -> int:
    print(f"error: {problem}", file=sys.stderr)
    return 1


def main() -> int:
    options, arguments = _parser().parse_known_args()
    subcommand = arguments.pop(0) if arguments[:1] in (["build"], ["resume"]) else "build"
    yield_interrupts()
    # Importing Dask makes many objects that all stay. Searching them for garbage, now and at the
    # exit, would take a quarter of the time that Python needs.
    gc.disable()
    try:
        from distributed import Client

        from hopdb._dask import DaskCluster
    except ImportError as error:
        return _fail(f"{error}: install Dask with pip install 'hopdb[cluster]'")
    finally:
        gc.freeze()
        gc.enable()
    try:
        client = Client(options.scheduler)
    except (OSError, ValueError) as error:
        return _fail(f"cannot reach the scheduler {options.scheduler}: {error}")
    # Closing the client withdraws its tasks.
    with client:
        try:
            cluster = DaskCluster(client)
        except _native.Error as error:
            return _fail(str(error))
        memory = options.memory or cluster.task_memory()
        return _native.command_on_cluster(
            [subcommand, f"--memory={memory}", f"--threads={options.threads}", *arguments],
            f"{PROGRAM} --scheduler {shlex.quote(options.scheduler)}",
            cluster,
        )


if __name__ == "__main__":
    sys.exit(main())
