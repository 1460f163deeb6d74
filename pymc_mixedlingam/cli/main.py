"""The command's entry point: turns errors into messages and exit codes."""

import gc
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn

from ..data.errors import DataError
from ..runtime.text import printable
from .arguments import build_parser


def run() -> NoReturn:
    """Run the command as a process of its own, which can skip Python's tidying up."""
    # Imports make a million objects that live to the end; collecting often only walks over them.
    gc.set_threshold(200_000)
    code = main()
    if sys.argv[1:2] in (["fit"], ["effect"]):  # they start no processes, and their files are shut
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console may lack arrows, or the user's script
            stream.reconfigure(errors="backslashreplace")
    parser = build_parser()
    options, stray = parser.parse_known_args(argv)
    # argparse takes positional arguments only in one block, but people put options among them.
    if stray and (not hasattr(options, "columns") or any(word.startswith("-") for word in stray)):
        parser.error(f"unrecognized arguments: {printable(' '.join(stray))}")
    if stray:
        options.columns += stray
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            with _compile_folder():
                from . import commands

                getattr(commands, options.command)(options)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (DataError, OSError, ModuleNotFoundError, BrokenExecutor) as error:
        return _fail(error, 1)
    except ValueError as error:
        return _fail(error, 2)
    except KeyboardInterrupt:
        print("\nmixedlingam: interrupted", file=sys.stderr, flush=True)
        os._exit(130)  # a normal exit would wait for a thread that is compiling
    return 0


@contextmanager
def _compile_folder() -> Iterator[None]:
    """Give PyTensor a temporary folder if it cannot have its own in the home folder."""
    flags, usual = os.environ.get("PYTENSOR_FLAGS", ""), Path(os.path.expanduser("~/.pytensor"))
    nearest = usual if os.path.exists(usual) else usual.parent
    if "compiledir" in flags or (os.path.isdir(nearest) and os.access(nearest, os.W_OK)):
        yield
        return
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={folder}"
        yield


def _fail(error: Exception, code: int) -> int:
    print(f"mixedlingam: error: {printable(str(error))}", file=sys.stderr)
    return code


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"mixedlingam: warning: {printable(str(message))}", file=sys.stderr)
