import doctest

import pytest

import pymc_mixedlingam as ml

PUBLIC = {name: getattr(ml, name) for name in ml.__all__}


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (PUBLIC[name].__doc__ or "")])
def test_examples_give_what_they_show(name):
    examples = doctest.DocTestParser().get_doctest(
        PUBLIC[name].__doc__, dict(PUBLIC), name, None, 0
    )
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted and not outcome.failed
