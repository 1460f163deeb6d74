import re
from pathlib import Path

import arviz as az
import pytest

README = Path(__file__).parents[1] / "README.md"


@pytest.mark.filterwarnings("ignore::pymc_mixedlingam.ConvergenceWarning")
@pytest.mark.slow
def test_the_python_blocks_run_in_turn_and_give_what_they_say():
    found = {}
    for block in re.findall(r"```python\n(.*?)```", README.read_text("utf-8"), re.DOTALL):
        exec(block, found)
    assert found["result"].cause == "displacement"
    assert found["effect"].assumption == "instrument"
    b21 = found["trace"].posterior["b21"]
    assert az.rhat(b21) < 1.01 and az.ess(b21) > 400
