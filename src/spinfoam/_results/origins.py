"""What a result knows of the call that made it, and the labelled array that this gives.

An **origin** is a plain mapping, so that it goes into a pickle with no class of its own. It may have

- "attributes": the model, the options and our version, as the numbers and strings that netCDF takes;
- "shells": the numbers along a first axis;
- "faces": the names of a foam's open faces;
- "error": the relative error, along the axes of the shells, cutoffs and rows;
- "j" and "tetrahedra": for a vertex's tensor, its spins as users write them, and the numbers of its open tetrahedra.
"""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._labels.annotations import Array
from .._version import __version__
from .wrappers import SignedLog

Result = TypeVar("Result")

_FK_LABELS = "i", "k1", "k2", "k3", "k4"


class Axis(NamedTuple):
    """One dimension of a labelled array. An axis of intertwiners also names its tetrahedron."""

    name: str
    labels: Array | Sequence[Any] | None = None  # rows of five stand for FK's states
    tetrahedron: Hashable = None


def attributes_of(model: Any, **options: Any) -> dict[str, Any]:
    """The "attributes" of an origin, for a call of a model. Options that are None are left out."""
    given = {name: value for name, value in options.items() if value is not None}
    return {"model": type(model).__name__, **model._parameters, **given, "spinfoam_version": __version__}


def with_origin(result: Result, **origin: Any) -> Result:
    """Attach an origin to a result, and return that result."""
    vars(result)["_origin"] = origin
    return result


def origin_of(result: Any) -> Mapping[str, Any]:
    """A result's origin. It is empty if an earlier release stored the result, or a user has made or changed it."""
    return vars(result).get("_origin") or {}


def _words(name: Any) -> Iterable[str]:
    """The runs of letters and digits in the name of a part of a foam."""
    if isinstance(name, tuple):
        return [word for part in name for word in _words(part)]
    return re.findall("[A-Za-z0-9]+", str(name))


def _axis_names(label: str, parts: Sequence[Hashable]) -> list[str]:
    """A name for the axis of each of some parts of a foam, such as i_0_1_2_3 for a tetrahedron.

    If two such names would be equal, all the axes are named by their places instead.
    """
    names = ["_".join([label, *_words(part)]) for part in parts]
    return names if len(set(names)) == len(names) else [f"{label}_{place}" for place in range(len(names))]


def tetrahedron_axes(tetrahedra: Sequence[Hashable], labels: Sequence[Array]) -> list[Axis]:
    return list(map(Axis, _axis_names("i", tetrahedra), labels, tetrahedra))


def boundary_axes(tetrahedra: Sequence[Hashable], faces: Sequence[Hashable], labels: Sequence[Array]) -> list[Axis]:
    """The axes of a foam's open tetrahedra, and then those of its open faces, which are named as j_0_1_2 is."""
    names = _axis_names("j", faces or range(len(labels) - len(tetrahedra)))
    return tetrahedron_axes(tetrahedra, labels) + list(map(Axis, names, labels[len(tetrahedra) :]))


def shell_axes(origin: Mapping[str, Any]) -> list[Axis]:
    return [Axis("shells", origin["shells"])] if origin.get("shells") else []


def cutoff_axes(cutoffs: Array | None) -> list[Axis]:
    return [] if cutoffs is None else [Axis("cutoff", cutoffs)]


def unnamed_axes(name: str, count: int) -> list[Axis]:
    return [Axis(name if count == 1 else f"{name}_{n}") for n in range(count)]


def _coordinates(axis: Axis, length: int) -> dict[str, Any]:
    """The coordinates of one axis, as xarray takes them. FK's states get one for each of their five labels."""
    labels = np.arange(length) if axis.labels is None else np.asarray(axis.labels)
    notes = {} if axis.tetrahedron is None else {"tetrahedron": str(axis.tetrahedron)}
    if labels.ndim == 1:
        return {axis.name: (axis.name, labels, notes)}
    columns = {f"{axis.name}_{label}": (axis.name, column) for label, column in zip(_FK_LABELS, labels.T)}
    return {axis.name: (axis.name, np.arange(length), notes), **columns}


def _storable(value: Any) -> Any:
    """An attribute as netCDF can hold it."""
    if isinstance(value, bool | np.bool_):
        return int(value)
    return value if isinstance(value, int | float | str) else str(value)


def data_array(values: Any, axes: Sequence[Axis], origin: Mapping[str, Any], **beside: Any) -> Any:
    """A result's values as an xarray.DataArray. Each array `beside` them has their shape, and becomes a coordinate."""
    try:
        import xarray
    except ImportError:
        raise ImportError("to_xarray needs xarray; install it, or spinfoam's extra `xarray`") from None
    name = "amplitude"
    if isinstance(values, SignedLog):
        name, beside["sign"], values = "log_amplitude", values.sign, values.log
    if (values := np.asarray(values)).dtype == object:
        beside["exact"], values = np.vectorize(str, [object])(values), values.astype(float)
    names = [axis.name for axis in axes]
    coordinates = {own: (names, array) for own, array in beside.items()}
    for axis, length in zip(axes, values.shape):
        coordinates |= _coordinates(axis, length)
    attributes = dict(origin.get("attributes", {}))
    if (error := origin.get("error")) is not None:
        attributes["relative_error"] = float(np.max(error, initial=0))
        if np.ndim(error):
            coordinates["relative_error"] = names[: np.ndim(error)], error
    attributes = {own: _storable(value) for own, value in attributes.items()}
    return xarray.DataArray(values, coordinates, names, name, attributes)


def axis_count(values: Any) -> int:
    return np.ndim(values.log if isinstance(values, SignedLog) else values)
