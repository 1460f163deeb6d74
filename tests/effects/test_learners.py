import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np, pymc_mixedlingam as ml
from threadpoolctl import threadpool_info
from pymc_mixedlingam.effects.learners import CrossFitting

fit, limits = CrossFitting._fit, set()
def watched(*arguments):
    found = fit(*arguments)
    limits.update(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "openmp")
    return found
CrossFitting._fit = watched
z, x, y = np.random.default_rng(0).normal(size=(3, 300))
ml.estimate_effect({"x": x + z**2, "y": y + z**2, "z": z}, "x", "y", covariates="z")
print(limits)
"""


@pytest.mark.slow
def test_the_first_learners_of_a_process_take_one_thread_each_and_are_silent(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("{1}\n", "")
