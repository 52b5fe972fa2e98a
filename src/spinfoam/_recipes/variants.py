"""Several variants of one vertex, such as its truncations, for each of which a foam is summed in the same pass."""

from .._labels.annotations import Array


class Variants:
    """The variants of a model's vertex. This base has none.

    A vertex that has variants has a first axis for them, which all the vertices of a foam share.
    """

    @property
    def count(self) -> int:
        """The length of the vertex's axis of variants; 0 if it has no such axis."""
        return 0

    @property
    def are_fits(self) -> bool:
        """Whether the variants are estimates of one value, with the best first. A result then shows only the best."""
        return False

    def spread(self, distances: Array) -> float:
        """The largest absolute error of the best fit. `distances[n]` is the n-th other fit minus the best."""
        raise NotImplementedError

    def best_fit(self, fitted: Array) -> tuple[Array, float]:
        """The best fit and its largest absolute error, from an array whose first axis runs over the fits."""
        return fitted[0], self.spread(fitted[1:] - fitted[0])

    @property
    def summed(self) -> int:
        """The number of sums that one pass makes."""
        return max(1, self.count)

    @property
    def shown(self) -> int:
        """The length of a result's axis of variants; 0 if it has no such axis."""
        return 0 if self.are_fits else self.count
