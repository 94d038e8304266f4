"""A snapshot that outlasts its instant."""

from .probes import Snapshot


class Kept(Snapshot):
    """Reads at once all that a `Snapshot` reads from the live state when it is asked."""

    def __init__(self, live: Snapshot) -> None:
        vars(self).update({name: getattr(live, name) for name in dir(live) if name[0] != "_"})


for _name, _member in vars(Snapshot).items():
    if isinstance(_member, property):  # which would hide the copy
        setattr(Kept, _name, None)
