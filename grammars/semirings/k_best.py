"""The `k` heaviest paths, best first, each as its log weight and its links."""

from fstalign import Arc, FstalignError

Paths = list[tuple[float, tuple[tuple[int, int], ...]]]


class Semiring:
    def __init__(self, k: int) -> None:
        if k < 1:
            raise FstalignError(f"k is {k}, but must be a whole number from 1 up.")
        self.k, self.zero, self.one = k, [], [(0.0, ())]

    def plus(self, a: Paths, b: Paths) -> Paths:
        return sorted(a + b, reverse=True)[: self.k]

    def times(self, a: Paths, b: Paths) -> Paths:
        return sorted([(x + y, start + end) for x, start in a for y, end in b], reverse=True)[: self.k]

    def weight(self, arc: Arc) -> Paths:
        link = arc.source, arc.target
        return [(arc.log_weight, () if None in link else (link,))]
