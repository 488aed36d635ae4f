"""Exact shortest-path distances from a 2-hop label index.

>>> index = hopdb.build([("ann", "bo"), ("bo", "cy")], "friends.hop", directed=False)
>>> index.distance("cy", "ann")
2
"""

from hopdb._native import VERSION, Error

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hopdb._build import build, dry_run, resume, status
    from hopdb._index import Index, Targets, open
    from hopdb._progress import Progress
    from hopdb._update import update
else:
    # NumPy is loaded at first use: the `hopdb` command has neither time nor memory for it.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'hopdb' has no attribute {name!r}")
        from hopdb._build import build, dry_run, resume, status
        from hopdb._index import Index, Targets, open
        from hopdb._progress import Progress
        from hopdb._update import update

        globals().update(build=build, resume=resume, update=update, open=open)
        globals().update(dry_run=dry_run, status=status)
        globals().update(Index=Index, Progress=Progress, Targets=Targets)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "Error",
    "Index",
    "Progress",
    "Targets",
    "build",
    "dry_run",
    "open",
    "resume",
    "status",
    "update",
]
__version__ = VERSION
