"""What a model says of itself, and the one way for other code to ask."""

import abc
import enum
from typing import ClassVar

from .._labels.batches import Labels
from .._recipes.recipe import FoamRecipe
from .._recipes.riemannian import Recipe


class Feature(enum.Enum):
    """What not every model offers, as error messages name it."""

    TENSOR = "vertex_tensor"
    COHERENT = "coherent_vertex"
    FUSION = "fusion"
    STATES = "boundary states"
    ASYMPTOTICS = "the study of asymptotics"


_offered_by: dict[Feature, list[str]] = {feature: [] for feature in Feature}


class Described(abc.ABC):
    """A model has labels, and lists what it offers.

    With a recipe, the shared calls do the rest. A model that has none writes those calls itself.
    """

    _recipe: Recipe
    _foam_recipe: FoamRecipe
    _offers: ClassVar[frozenset[Feature]] = frozenset()
    _gaussian_phase: ClassVar[float]  # per unit of j, in the studies' boundary state

    def __init_subclass__(cls) -> None:
        for feature in vars(cls).get("_offers", ()):
            _offered_by[feature].append(cls.__name__)

    @property
    @abc.abstractmethod
    def _labels(self) -> Labels: ...


def labels_of(model: Described) -> Labels:
    return model._labels


def recipe_for(model: Described, feature: Feature) -> Recipe:
    if not isinstance(model, Described):
        raise TypeError(f"model is {model!r}; give an instance, such as spinfoam.EPR()")
    if feature not in model._offers:
        name, others = model._labels.model, ", ".join(_offered_by[feature])
        raise NotImplementedError(f"{name} does not offer {feature.value}; {others} do")
    return model._recipe


def gaussian_phase(model: Described) -> float:
    return model._gaussian_phase
