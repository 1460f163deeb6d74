"""Runs the command as `python -m pymc_mixedlingam`."""

from .cli.main import run

if __name__ == "__main__":
    run()
