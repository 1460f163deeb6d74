"""Each private name is still there, and its fallback gives the same."""

import io
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pandas as pd
import pymc as pm
import pytensor

from pymc_mixedlingam.runtime import compat
from pymc_mixedlingam.runtime.jit import cached_jit, source_digest


def test_stata_label_sets():
    frame, file = pd.DataFrame({"a": [1], "b": [1]}), io.BytesIO()
    frame.to_stata(file, write_index=False, value_labels={"b": {1: "one"}})
    with pd.read_stata(io.BytesIO(file.getvalue()), iterator=True) as reader:
        reader.read()
        assert list(compat.stata_label_sets(reader, ["x", "y"])) == ["", "b"]
    assert compat.stata_label_sets(object(), ["a", "b"]) == ["a", "b"]


def test_default_transform(monkeypatch):
    with pm.Model() as model:
        variables = pm.HalfNormal("a"), pm.Normal("b"), pm.Beta("c", 1, 1)
    expected = [model.rvs_to_transforms[rv] for rv in variables]
    assert list(map(compat.default_transform, variables)) == expected
    monkeypatch.setattr(pm.distributions, "transforms", SimpleNamespace())
    assert list(map(compat.default_transform, variables)) == expected


def test_other_threads_keep_their_precision_and_the_flag_is_put_back():
    flag = vars(type(pytensor.config))["floatX"]
    with pytensor.config.change_flags(floatX="float32"), ThreadPoolExecutor(1) as other:
        with compat.double_precision():
            assert pm.Normal.dist().dtype == "float64"
            assert other.submit(lambda: pm.Normal.dist().dtype).result() == "float32"
        assert pytensor.config.floatX == "float32"
    assert vars(type(pytensor.config))["floatX"] is flag


def test_cached_code_is_filed_anew_when_a_neighbouring_module_changes(tmp_path):
    names = []
    for version in (1, 2):
        (tmp_path / "helper.py").write_text(f"VERSION = {version}")
        (tmp_path / "loop.py").write_text(source := "def loop(): return 1")
        exec(compile(source, tmp_path / "loop.py", "exec"), found := {"__name__": __name__})
        source_digest.cache_clear()
        names.append(cached_jit(found["loop"]).py_func.__qualname__)
    assert names[0] != names[1]
