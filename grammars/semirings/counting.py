"""The number of paths."""

from fstalign import Arc


class Semiring:
    zero, one = 0, 1

    def plus(self, a: int, b: int) -> int:
        return a + b

    def times(self, a: int, b: int) -> int:
        return a * b

    def weight(self, arc: Arc) -> int:
        return 1
