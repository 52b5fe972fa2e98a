"""The Gaussian boundary state of a whole foam."""

from typing import Any

from .._continuation.foams import FoamSaddles
from .._foams.triangulations.face_spins import read_face_spins
from .._foams.triangulations.triangulation import Name, face_name, skeleton_of
from .._geometry.regge import ReggeGeometry
from .._labels.reals import positive_real
from .._labels.spins import rounded
from .._models.model import Model, any_recipe_for
from .._models.saddles import RealSpins, check_geometry
from .._recipes.recipe import Feature
from .._recipes.saddles import SaddleRecipe
from .._results.numbers import insulated
from .._results.weights import Weights
from .gaussians import Gaussian, checked_real
from .resonance import PHASE_DECIMALS


@insulated
def semiclassical_boundary(
    model: Model,
    geometry: ReggeGeometry,
    scale: float,
    alpha: float,
    cutoff: float = 2.8,
    *,
    orientation: Any = None,
    inner: RealSpins = None,
) -> dict[Name, Weights]:
    """Gaussians on a foam's boundary faces, with the phases of one of its saddle points, for `boundary=`.

    They go with `normals=geometry.normals`, in the foam's own basis.

    Args:
        model: BF, EPR, FK, or either kind of EPRL.
        geometry: It may be Euclidean or Lorentzian, and flat or curved.
        scale: Each face is centred on this times its area, in the model's own units.
        alpha: A face has the variance 2 centre / alpha.
        cutoff: The window of each face, in its standard deviations.
        orientation: Picks the saddle, as one start of `model.foam_saddles` does. By default, all simplices have the
            one that `semiclassical_state` takes.
        inner: Spins at which the sum will hold some inner faces.

    Returns:
        A mapping from the boundary faces to mappings from spin to weight.

    >>> geometry = ReggeGeometry(Triangulation.named("delta3"), 1)
    >>> list(semiclassical_boundary(BF(), geometry, 23, alpha=50, cutoff=2)[0, 1, 3])
    [9, 9.5, 10, 10.5, 11]
    """
    recipe = any_recipe_for(model, Feature.SADDLES)
    assert isinstance(recipe, SaddleRecipe)
    check_geometry(geometry, recipe)
    foam, scale = geometry.foam, positive_real(scale, "scale")
    alpha = checked_real(alpha, "alpha", "a positive number", infinite=True)
    cutoff = checked_real(cutoff, "cutoff", "a positive number of standard deviations")
    names = {n: face_name(foam, n) for n, face in enumerate(skeleton_of(foam).faces) if not face.inner}
    centres = {face: scale * geometry.areas[name] for face, name in names.items()}
    held = read_face_spins(foam, inner, "inner", inner=True, read=positive_real)
    start = recipe.usual_orientation if orientation is None else orientation
    phases = FoamSaddles(recipe, geometry, centres | held).phases(start)
    boundary = {}
    for face, name in names.items():
        centre = rounded(centres[face]) or centres[face]
        gaussian = Gaussian(centre, 2 * centre / alpha, -round(float(phases[face]), PHASE_DECIMALS))
        boundary[name] = gaussian.values_at(gaussian.window(cutoff, recipe.labels.units["j"]))
    return boundary
