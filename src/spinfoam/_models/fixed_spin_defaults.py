"""The calls at fixed spins, for a model whose class does not define them.

Their arguments differ between the Riemannian models and the Lorentzian one, so each of those classes has its own.
"""

import functools
from collections.abc import Callable
from typing import Any

from .._recipes.recipe import Feature
from .fixed_spins import FixedSpinCalls


def _default(riemannian_call: Callable[..., Any], feature: Feature) -> Callable[..., Any]:
    """The base class's version of a call, with the name and the docstring of the Riemannian one.

    If the model lacks the feature, it raises an error that says which models have it. Otherwise it runs the model's own
    call, so that `Model.vertex(model, ...)` works for any model.
    """
    name = riemannian_call.__name__

    @functools.wraps(riemannian_call, assigned=("__name__", "__doc__"))
    def call(model: Any, *arguments: Any, **options: Any) -> Any:
        model._recipe.require(feature)
        own_calls = (vars(kind)[name] for kind in type(model).__mro__ if name in vars(kind))
        if (own_call := next(own_calls)) is call:
            raise NotImplementedError(f"{model._recipe.labels.model} does not offer {feature.value}")
        return own_call(model, *arguments, **options)

    return call


class FixedSpinDefaults:
    edge = _default(FixedSpinCalls.edge, Feature.VERTEX)
    vertex = _default(FixedSpinCalls.vertex, Feature.VERTEX)
    vertex_tensor = _default(FixedSpinCalls.vertex_tensor, Feature.TENSOR)
    coherent_vertex = _default(FixedSpinCalls.coherent_vertex, Feature.COHERENT)
    fusion = _default(FixedSpinCalls.fusion, Feature.FUSION)
