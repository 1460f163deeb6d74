from importlib.metadata import requires

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from packaging.requirements import Requirement
from pytensor.graph.traversal import applys_between
from pytensor.tensor.elemwise import Elemwise

from pymc_mixedlingam.evidence.compiled import NUMPY_MODE, CompiledModel
from pymc_mixedlingam.evidence.tape.unrolling import unroll
from pymc_mixedlingam.families.curved import factors
from pymc_mixedlingam.families.linear import problem as linear
from pymc_mixedlingam.families.options import Structure
from pymc_mixedlingam.families.paper import problem as paper

POINT, FIXED = pt.vector("point", shape=(6,)), pt.vector("fixed")
MATRIX = POINT.reshape((2, 3))
GRAPHS = {
    "arithmetic": (POINT[0] - FIXED) * POINT[1] / (2 + POINT[2] ** 2) + POINT[3] ** -3,
    "functions": pt.log(pt.erfc(POINT)) + pt.sqrt(abs(POINT)) * pt.exp(-POINT) * pt.sign(POINT),
    "choices": pt.where(
        (POINT > 0) & ~(POINT >= 1) | (POINT <= -1), POINT**2, pt.maximum(POINT, 0)
    ),
    "reductions": MATRIX.max(axis=1) * MATRIX.sum(axis=0)[1:] * pt.logsumexp(MATRIX, axis=1),
    "products": (MATRIX.T @ (np.arange(4.0).reshape(2, 2) * FIXED)).ravel(),
    "layout": pt.concatenate(
        [pt.stack([POINT[5], FIXED[0]]), pt.full((2,), POINT[1]), POINT[::-2]]
    ),
    "data alone": POINT[:2] * pt.gammaln(FIXED),
    "in part, for unknown operations": pt.sin(2 * POINT) + pt.gammaln(1 + POINT**2),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_unrolled_values_and_gradients_are_pytensors(name):
    rng, graph = np.random.default_rng(0), GRAPHS[name]
    [unrolled] = unroll([graph], POINT, {FIXED: (2,)})
    assert unrolled is not graph
    own, theirs = (
        pytensor.function(
            [POINT, FIXED],
            [g, pt.grad(pt.sin(g).sum(), POINT)],
            NUMPY_MODE,
            on_unused_input="ignore",
        )
        for g in (unrolled, graph)
    )
    for _ in range(20):
        inputs = rng.normal(size=6), rng.exponential(size=2)
        for found, expected in zip(own(*inputs), theirs(*inputs), strict=True):
            np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)


each_model = pytest.mark.parametrize(
    "build",
    [
        lambda: linear.compiled_model(linear.LinearStructure("mixture", "mixture", 6.0, True)),
        lambda: linear.compiled_model(
            linear.LinearStructure("generalized-gaussian", "t", 6.0, False)
        ),
        lambda: paper.compiled_model(Structure("laplace", "t", 6.0)),
        lambda: factors.compiled_mechanism(Structure("mixture", "mixture", 6.0)),
        factors.compiled_cause,
    ],
)


@each_model
def test_the_models_are_unrolled_and_a_batch_is_its_points(build):
    compiled: CompiledModel = build()
    whole = len(list(applys_between([], compiled.model.logp(sum=False))))
    assert len(list(applys_between([], compiled._terms))) < 0.4 * whole
    points, density = (
        np.random.default_rng(0).normal(size=(70, compiled.size)),
        compiled.log_density(),
    )
    np.testing.assert_allclose(density(points), [density(p[None])[0] for p in points], rtol=1e-6)


@each_model
def test_no_model_is_evaluated_one_element_at_a_time(build, monkeypatch):
    compiled, slow, perform = build(), set(), Elemwise.perform
    density = compiled.log_density()

    def watched(op, *arguments):
        if not getattr(op.scalar_op, "nfunc_spec", None):  # PyTensor then loops in Python
            slow.add(str(op))
        perform(op, *arguments)

    monkeypatch.setattr(Elemwise, "perform", watched)
    density(np.random.default_rng(0).normal(size=(3, compiled.size)))
    assert not slow


@each_model
def test_the_density_and_its_gradient_are_pymcs_own(build, as_point):
    compiled, rng = build(), np.random.default_rng(0)
    model, point = compiled.model, rng.uniform(0.1, 0.6, compiled.size)
    data = {variable.name: variable.get_value() for variable in model.data_vars}
    [value], [slope] = compiled.gradient(data, np.ones(len(data["rows"])))(point[None])
    logp, step = model.compile_logp(mode=NUMPY_MODE), 1e-3 * rng.normal(size=compiled.size)
    below, at, above = (logp(as_point(model, point + k * step)) for k in (-1, 0, 1))
    assert value == pytest.approx(at, rel=1e-5)
    assert slope @ step == pytest.approx((above - below) / 2, abs=0.02 * abs(slope) @ abs(step))


def test_only_the_tested_pytensor_can_be_installed():
    [bound] = (r for r in map(Requirement, requires("pymc-mixedlingam")) if r.name == "pytensor")
    major, minor = map(int, pytensor.__version__.split(".")[:2])
    assert pytensor.__version__ in bound.specifier
    assert f"{major}.{minor + 1}.0" not in bound.specifier
