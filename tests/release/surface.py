"""Lists every name, argument, key and flag of the installed package.

promised.txt has those that a release's README, manual or notebooks show. At a release, run this
file, and add to that list the lines that its documents show for the first time.
"""

import argparse
import dataclasses
import inspect
from pathlib import Path

import pymc_mixedlingam as ml
from pymc_mixedlingam.cli.arguments import build_parser
from pymc_mixedlingam.study.methods.registry import METHODS

FIXTURES = Path(__file__).parents[1] / "fixtures"


def arguments(function):
    """Describe each argument by name, by position unless keyword-only, and by its default."""
    for position, (name, p) in enumerate(inspect.signature(function).parameters.items()):
        yield f"({name})"
        if p.kind is p.POSITIONAL_OR_KEYWORD:
            yield f"({name} at {position})"
        if p.default is not p.empty:
            yield f"({name}={p.default!r:.40})"


def members(name, thing):
    yield name
    if inspect.isfunction(thing):
        yield from (name + argument for argument in arguments(thing))
    elif inspect.isclass(thing):
        yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:])
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        for member in {*dir(thing), *(field.name for field in fields)}:
            if not member.startswith("_") and not hasattr(Exception, member):
                yield from members(f"{name}.{member}", getattr(thing, member, None))
        if thing in (ml.Answer, ml.Check, ml.Evidence, ml.Simulation):  # users construct these
            yield from (name + argument for argument in arguments(thing))


def keys(prefix, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}[{key}]"
            yield from keys(f"{prefix}[{key}]", item)
    elif isinstance(value, list):
        for item in value:
            yield from keys(prefix, item)


def flags():
    [commands] = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"mixedlingam {command} {flag} nargs={action.nargs}"
                yield from (f"mixedlingam {command} {flag} {c}" for c in action.choices or ())


def surface():
    found = {*flags(), *(f"method {name}" for name in METHODS)}
    for module, prefix in ((ml, ""), (ml.reference, "reference.")):
        for name in module.__all__:
            found.update(members(prefix + name, getattr(module, name)))
    for name in ("pair", "paper", "ordering"):
        saved = ml.load(FIXTURES / f"{name}-v1.nc")
        found.update(keys(f"{name} JSON", saved.to_dict()))
    for name in ("curve", "effect", "ordering"):
        saved = ml.load(FIXTURES / f"{name}-v3.nc")
        found.update(keys(f"{name} JSON", saved.to_dict()))
    for name in ("line", "effect", "panel", "ordering"):
        found.update(keys(f"{name} JSON", ml.load(FIXTURES / f"{name}-v4.nc").to_dict()))
    for name in ("line", "large", "effect", "panel", "ordering"):
        found.update(keys(f"{name} JSON", ml.load(FIXTURES / f"{name}-v6.nc").to_dict()))
    effect = ml.load(FIXTURES / "effect-v3.nc")
    found.update(f"effect settings.{name}" for name in vars(effect.settings))
    pair = ml.load(FIXTURES / "pair-v1.nc")
    found.update(f"settings.{name}" for name in vars(pair.settings))
    found.update(f"coefficient.{name}" for name in vars(pair.coefficients["M1"]))
    return sorted(found)


if __name__ == "__main__":
    print(*surface(), sep="\n")
