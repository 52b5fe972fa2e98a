"""A tetrahedron's normals that know their faces, since another foam may list those in another order."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .annotations import Array


class FaceNormals(np.ndarray[Any, Any]):
    """A tetrahedron's normals as an array [face, 3], with the names of those `faces`.

    Its copies, multiples and rotations keep the names, but an array of chosen rows does not.
    """

    faces: tuple[Any, ...] | None = None

    def __array_ufunc__(  # type: ignore[override, unused-ignore]
        self, ufunc: np.ufunc, method: Any, /, *inputs: Any, **options: Any
    ) -> Any:
        def plain(arrays: Sequence[Any]) -> tuple[Any, ...]:
            return tuple(np.asarray(x) if isinstance(x, FaceNormals) else x for x in arrays)

        if outputs := options.get("out"):
            options["out"] = plain(outputs)
        result = getattr(ufunc, method)(*plain(inputs), **options)
        if outputs:
            return outputs if outputs[1:] else outputs[0]
        keeps_rows = method == "__call__" and (ufunc is not np.matmul or inputs[0] is self)
        is_alike = isinstance(result, np.ndarray) and result.shape == self.shape and result.dtype.kind == "f"
        return on_faces(result, self.faces) if self.faces and keeps_rows and is_alike else result

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        """Assign in place. If that only reorders the rows, the user's order stands, and the faces are forgotten."""
        before = np.array(self)
        np.asarray(self)[index] = value
        if sorted(before.tolist()) == sorted(self.tolist()) and before.tolist() != self.tolist():
            self.faces = None

    def _like(self, array: Array) -> Any:
        return on_faces(array, self.faces) if self.faces else array

    def copy(self, *arguments: Any, **options: Any) -> Any:
        return self._like(np.asarray(self).copy(*arguments, **options))

    def round(self, *arguments: Any, **options: Any) -> Any:
        return self._like(np.asarray(self).round(*arguments, **options))

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy()

    def __reduce_ex__(self, protocol: Any) -> Any:
        return (on_faces, (np.asarray(self), self.faces)) if self.faces else np.asarray(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def on_faces(vectors: Array, faces: Sequence[Any]) -> Array:
    """A view of four vectors that knows the face of each."""
    normals = vectors.view(FaceNormals)
    normals.faces = tuple(map(tuple, faces))
    return normals


def in_order_of(faces: Sequence[Any], normals: Any) -> Any:
    """A tetrahedron's normals, reordered to match `faces` if they know just those four faces, and else unchanged."""
    own = normals.faces if isinstance(normals, FaceNormals) else None
    is_by_vertices = all(len(face) == 3 for face in faces)  # a name from gluings means nothing in another foam
    if own is None or not is_by_vertices or set(own) != set(faces):
        return normals
    return normals[[own.index(face) for face in faces]]
