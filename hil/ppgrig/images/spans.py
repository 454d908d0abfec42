"""Sets of addresses, as lists of ranges."""

from collections.abc import Iterable


def joined(spans: Iterable[range]) -> list[range]:
    """In order, with no overlaps and no two that touch."""
    result: list[range] = []
    for span in sorted(filter(None, spans), key=lambda span: span.start):
        if result and span.start <= result[-1].stop:
            result[-1] = range(result[-1].start, max(result[-1].stop, span.stop))
        else:
            result.append(span)
    return result


def without(spans: Iterable[range], holes: Iterable[range]) -> list[range]:
    left = joined(spans)
    for hole in joined(holes):
        left = [
            part
            for span in left
            for part in (
                range(span.start, min(span.stop, hole.start)),
                range(max(span.start, hole.stop), span.stop),
            )
            if part
        ]
    return left


def within(spans: Iterable[range], bounds: Iterable[range]) -> list[range]:
    spans = joined(spans)
    return without(spans, without(spans, bounds))


def size_bytes(spans: Iterable[range]) -> int:
    return sum(map(len, joined(spans)))
