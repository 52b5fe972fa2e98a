"""Several variants of one vertex, such as its truncations, for each of which a foam is summed in the same pass."""

from .._labels.annotations import Array


class Variants:
    """A vertex that has variants has a first axis for them, which all vertices of a foam share. This base has none."""

    @property
    def count(self) -> int:
        """The length of the vertex's axis of variants; 0 if it has no such axis."""
        return 0

    @property
    def are_fits(self) -> bool:
        """Whether the variants are estimates of one value, the best first, so that a result shows only that."""
        return False

    def spread(self, distances: Array) -> float:
        """The largest absolute error of the best fit, from the distances[other fit, ...] of the others to it."""
        raise NotImplementedError

    def best_fit(self, fitted: Array) -> tuple[Array, float]:
        """The value from an array whose first axis has the fits, and its largest absolute error."""
        return fitted[0], self.spread(fitted[1:] - fitted[0])

    @property
    def summed(self) -> int:
        """The number of sums that one pass makes."""
        return max(1, self.count)

    @property
    def shown(self) -> int:
        """The length of a result's axis of variants; 0 if it has no such axis."""
        return 0 if self.are_fits else self.count
