"""Results as labelled arrays, which go to netCDF and back, and on to pandas."""

import pickle
import sys

import numpy as np
import pytest
import xarray

import spinfoam as sf

BF, LORENTZIAN = sf.BF(), sf.LorentzianEPRL(0.5)
SPHERE, MELON, DELTA3 = map(sf.Triangulation.named, ("sphere", "melon", "delta3"))
ON_MELON = "i_0_1_2_3_4", "i_1_1_2_3_4"
FIVE = "i_0", "i_1", "i_2", "i_3", "i_4"

RESULTS = {
    "open": (lambda: BF.state_sum(MELON, 1, boundary=0.5), ON_MELON),
    "single": (lambda: sf.BC().state_sum(DELTA3, 2, boundary=1), ()),
    "shells": (
        lambda: LORENTZIAN.state_sum(MELON, 0.5, boundary=0.5, shells=[0, 2], partial=True),
        ("shells", "cutoff", *ON_MELON),
    ),
    "complex": (lambda: BF.state_sum(MELON, 1, boundary=0.5, face=lambda j: j + 1j), ON_MELON),
    "exact": (lambda: BF.state_sum(MELON, 1, boundary=0.5, exact=True), ON_MELON),
    "log": (lambda: BF.state_sum(SPHERE, 0.5, partial=True, log=True), ("cutoff",)),
    "FK": (lambda: sf.FK().state_sum(MELON, 1, boundary=1), ON_MELON),
    "custom": (lambda: sf.CustomModel(sum, intertwiners=False, key="mine").state_sum(MELON, 1, boundary=0.5), ()),
    "sampled": (lambda: sf.BC().monte_carlo(SPHERE, 1, partial=True, observable=[abs, abs]), ("cutoff", "observable")),
    "tensor": (lambda: sf.EPRL(3).vertex_tensor(0.5), FIVE),
    "batch": (lambda: LORENTZIAN.vertex_tensor([[0.5] * 10, [1] * 10], shells=range(2)), ("shells", "row", *FIVE)),
    "legs": (lambda: BF.vertex_tensor(0.5, vectors={1: [1, 0], 3: [1, 1]}), ("i_0", "i_2", "i_4")),
}


@pytest.mark.parametrize("name", RESULTS)
def test_to_netcdf_and_back(name, tmp_path):
    make, dims = RESULTS[name]
    array = pickle.loads(pickle.dumps(make())).to_xarray()
    assert array.dims == dims and array.spinfoam_version == sf.__version__
    assert array.attrs.get("relative_error", array.attrs.get("largest_standard_error")) < 1e-9
    if dims:
        assert len(array.to_dataframe()) == array.size
    pytest.importorskip("h5py")
    array.to_netcdf(tmp_path / "result.nc", engine="h5netcdf")
    xarray.testing.assert_identical(xarray.load_dataarray(tmp_path / "result.nc", engine="h5netcdf"), array)


def test_labels_pick_the_right_entries():
    array = LORENTZIAN.state_sum(MELON, 1, boundary=0.5, shells=[0, 2], partial=True).to_xarray()
    entry = array.sel({"shells": 2, "cutoff": 0.5, ON_MELON[0]: 1, ON_MELON[1]: 1})
    expected = float(LORENTZIAN.state_sum(MELON, 0.5, boundary=0.5, intertwiners=1, shells=2))
    assert float(entry) == pytest.approx(expected, rel=1e-12)
    assert {"model": "LorentzianEPRL", "gamma": 0.5, "rho": "j+1", "gauge": 0}.items() <= array.attrs.items()
    j, i = [1, 1, 1, 1, 1, 1, 2, 2, 1, 2], [1, 3, 1, 2, 1]
    tensor = BF.vertex_tensor(j).to_xarray()
    assert float(tensor.sel(dict(zip(FIVE, i)))) == pytest.approx(BF.vertex(j, i), rel=1e-13)
    assert [float(tensor[f"j_{face}"]) for face in range(10)] == j


def test_exact_values_and_signs_are_kept():
    exact = sf.BC().state_sum(SPHERE, 1, partial=True, exact=True).to_xarray()
    assert exact.exact.values.tolist() == ["1", "2044985304067585/531441"]
    logs = BF.state_sum(MELON, 1, boundary=0.5, face=lambda j: j - 0.7, log=True).to_xarray()
    plain = BF.state_sum(MELON, 1, boundary=0.5, face=lambda j: j - 0.7).values
    assert np.diag(logs.sign * np.exp(logs)) == pytest.approx(np.diag(plain), rel=1e-13)


def test_a_result_that_has_no_origin():
    """One that an earlier release pickled has none."""
    array = sf.FoamSum(*BF.state_sum(sf.Triangulation(["abcde"]), boundary=0.5)).to_xarray()
    assert array.dims[0] == "i_b_c_d_e" and not array.attrs


def test_without_xarray(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="extra `xarray`"):
        BF.vertex_tensor(0.5).to_xarray()
