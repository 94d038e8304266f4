"""XML, read as a stream. Nothing that it refers to is fetched, and no entity is expanded."""

from collections.abc import Callable, Collection, Iterable, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ....models.support.errors import InputError


def elements(
    path: str, chunks: Iterable[str | bytes], tags: Collection[str], marks: Collection[str] = ()
) -> Iterator[tuple[int, Element]]:
    """Each outermost element with one of these tags, whole, after the line on which it ends.

    One of the `marks` comes as it begins, without its content. Tags lose their namespace's prefix.
    """
    parser = expat.ParserCreate()
    collector = _Collector(tags, marks, lambda: parser.CurrentLineNumber)

    def refuse(name: str, *_: object) -> None:
        raise InputError(f"{path}: has the XML entity '{name}', which is never expanded; remove it")

    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    parser.AttlistDeclHandler = refuse  # A default value is copied into every element.
    parser.StartElementHandler, parser.EndElementHandler = collector.start, collector.end
    parser.CharacterDataHandler = collector.data
    try:
        for chunk in chunks:
            parser.Parse(chunk)
            yield from collector.drain()
        parser.Parse(b"", True)
        yield from collector.drain()
    except expat.ExpatError as error:
        raise InputError(f"{path}: not valid XML: {error}") from None


class _Collector:
    def __init__(
        self, tags: Collection[str], marks: Collection[str], line: Callable[[], int]
    ) -> None:
        self._tags, self._builder, self._depth = tags, TreeBuilder(), 0
        self._marks, self._line = marks, line
        self._done: list[tuple[int, Element]] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._depth or _local(tag) in self._tags:
            self._builder.start(_local(tag), attributes)
            self._depth += 1
        elif _local(tag) in self._marks:
            self._done.append((self._line(), Element(_local(tag), attributes)))

    def data(self, text: str) -> None:
        if self._depth:
            self._builder.data(text)

    def end(self, tag: str) -> None:
        if self._depth:
            element, self._depth = self._builder.end(_local(tag)), self._depth - 1
            if not self._depth:
                self._done.append((self._line(), element))
                self._builder = TreeBuilder()

    def drain(self) -> list[tuple[int, Element]]:
        done, self._done = self._done, []
        return done


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]
