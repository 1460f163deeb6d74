"""The command's arguments. This imports nothing heavy, so that `--help` is immediate."""

import argparse
from importlib.metadata import version
from typing import Any

from ..families.options import EFFECTS, ERRORS
from ..families.traits import MECHANISMS, PRIORS

_EPILOG = (
    "Exit codes: 0 done, an undecided verdict included; 1 unusable data or files; 2 wrong "
    "arguments; 130 interrupted."
)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the command and its subcommands."""
    parser = argparse.ArgumentParser(
        prog="mixedlingam",
        description="Which of two variables causes the other, and by how much, allowing for "
        "hidden common causes?",
        epilog=_EPILOG,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=version("pymc-mixedlingam"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary, add_arguments in (
        ("fit", "find the causal direction of two columns", _fit),
        ("effect", "estimate how large an effect is, given its direction", _effect),
        ("order", "find a causal order of many columns", _order),
        ("compare", "run rival methods on two columns", _compare),
        ("simulate", "simulate a pair with a known direction", _simulate),
        ("study", "score methods on pairs with known directions", _study),
    ):
        command = commands.add_parser(
            name, help=summary, description=summary, epilog=_EPILOG, allow_abbrev=False
        )
        add_arguments(command)
        command.add_argument("--seed", type=int, help="makes the result reproducible")
        command.add_argument("--json", action="store_true", help="print JSON")
    return parser


def _fit(parser: argparse.ArgumentParser) -> None:
    _input(parser, "the two columns, if more than two are numeric")
    _dependence(_model(parser))
    known = parser.add_argument_group("what you know")
    known.add_argument(
        "--prior-probability",
        type=float,
        default=0.5,
        metavar="P",
        help="that the first column causes the second",
    )
    known.add_argument(
        "--instruments",
        nargs="+",
        action="append",
        metavar=("COLUMN", "INSTRUMENT"),
        help="one of the pair, then the columns that act on it alone; repeat it for the other",
    )
    _scores(known)
    for name, path in (("b21", "first column on the second"), ("b12", "second on the first")):
        known.add_argument(
            f"--{name}",
            metavar="PRIOR",
            help=f"for the effect of the {path}, as in 'HalfNormal(2)'",
        )
    known.add_argument(
        "--prior-of",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "PRIOR"),
        help="for mu, b or h, with --priors paper; can be repeated",
    )
    parser.add_argument(
        "--try-prior",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "PRIOR"),
        help="show what another prior for b21 or b12 would do; can be repeated",
    )
    parser.add_argument("--explain", action="store_true", help="show the readings and checks")
    parser.add_argument("--summary", action="store_true", help="also summarise the posterior")
    parser.add_argument(
        "--compare", action="store_true", help="also weigh both directions against no edge"
    )
    parser.add_argument(
        "--sensitivity", action="store_true", help="also vary the priors and the reliabilities"
    )
    parser.add_argument(
        "--power", type=int, nargs="+", metavar="N", help="also forecast the verdict at these sizes"
    )
    parser.add_argument("--stability", action="store_true", help="also refit on 20 subsets")
    parser.add_argument(
        "--stability-by", metavar="COLUMN", help="also fit each group of this column by itself"
    )
    parser.add_argument(
        "--plot-grid", metavar="FILE", help="draw the paper's grid, as PNG, PDF or SVG"
    )


def _effect(parser: argparse.ArgumentParser) -> None:
    _input(parser, "the cause, then the outcome", sampled=False)
    _outputs(parser)
    adjusting = _adjusting(parser)
    adjusting.add_argument(
        "--groups",
        action="append",
        metavar="COLUMN",
        help="labels that get an intercept each; repeat it for further sets",
    )
    _dependence(adjusting)
    adjusting.add_argument("--weights", metavar="COLUMN", help="sampling weights")
    adjusting.add_argument(
        "--adjust",
        choices=("auto", "linear", "curved"),
        default="auto",
        help="how covariates act (default: along curves, if that matters)",
    )
    adjusting.add_argument(
        "--among",
        choices=("all", "treated"),
        default="all",
        help="whom a binary cause's effect is for",
    )
    known = parser.add_argument_group("what you know")
    _scores(known)
    known.add_argument(
        "--instruments",
        nargs="+",
        default=[],
        metavar="COLUMN",
        help="columns that reach the outcome only through the cause",
    )
    known.add_argument(
        "--hidden",
        action="append",
        metavar="LIMIT",
        help="the most that hidden causes explain: a share such as 0.1, or a covariate's name; "
        "repeat it for several covariates",
    )
    known.add_argument(
        "--prior", type=float, nargs=2, metavar=("MEAN", "SD"), help="a normal prior for the effect"
    )
    parser.add_argument(
        "--shape",
        action=argparse.BooleanOptionalAction,
        help="mixed-LiNGAM's estimate, which is slow (default: only with --json or --summary)",
    )
    parser.add_argument("--summary", action="store_true", help="also summarise the posterior")


def _scores(known: Any) -> None:
    known.add_argument("--treated", metavar="LEVEL", help="which of a cause's two levels that is")
    known.add_argument(
        "--reliability",
        nargs=2,
        action="append",
        default=[],
        metavar=("COLUMN", "VALUE"),
        help="such as 0.8 or 'Beta(40, 10)'; can be repeated",
    )


def _order(parser: argparse.ArgumentParser) -> None:
    _input(parser, "the columns (default: all)")
    _model(parser)
    parser.add_argument(
        "--tier",
        nargs="+",
        action="append",
        default=[],
        metavar="COLUMN",
        help="columns of one time; repeat it, earliest first",
    )
    parser.add_argument(
        "--known",
        nargs=2,
        action="append",
        default=[],
        metavar=("EARLIER", "LATER"),
        help="a known order of two columns; can be repeated",
    )
    parser.add_argument(
        "--nothing-hidden", action="store_true", help="no two columns share an unmeasured cause"
    )
    parser.add_argument("--dot", metavar="FILE", help="write the links as Graphviz source")
    _jobs(parser)


def _compare(parser: argparse.ArgumentParser) -> None:
    _input(parser, "the two columns, if more than two are numeric")
    _methods(parser)
    parser.add_argument("--output", metavar="FILE", help="also write the table as CSV")
    _jobs(parser)


def _simulate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--n", type=int, default=200, help="number of rows (default: 200)")
    parser.add_argument("--confounders", type=int, default=0, help="their number (default: 0)")
    _design(parser)
    parser.add_argument("--coefficient", type=float, help="the slope (default: the design's)")
    parser.add_argument("--sources", nargs="+", metavar="NAME", help="one for all, or one each")
    for flag, what in (
        ("--loadings", "the confounders' weights"),
        ("--error-sd", "the errors' sds"),
    ):
        parser.add_argument(
            flag, type=float, nargs="+", metavar="X", help=f"{what}: one, or one for each column"
        )
    parser.add_argument("--no-edge", action="store_true", help="neither column causes the other")
    parser.add_argument("--output", metavar="FILE", help="write the CSV here, not to the screen")


def _study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", metavar="FILE", help="CSV to write to, and to resume from")
    parser.add_argument(
        "--preset",
        choices=("paper", "quick"),
        default="paper",
        help="the paper's design (default; hours), or a taste of it (about a minute)",
    )
    _methods(parser)
    parser.add_argument("--sizes", type=int, nargs="+", metavar="N", help="numbers of rows")
    parser.add_argument("--confounders", type=int, nargs="+", metavar="Q", help="their numbers")
    parser.add_argument("--trials", type=int, help="data sets in each cell")
    _design(parser)
    both = ("raw", "standardised")
    parser.add_argument("--scalings", nargs="+", choices=both, default=both, help="default: both")
    parser.add_argument("--plot", metavar="FILE", help="draw the study, as PNG, PDF or SVG")
    parser.add_argument("--folder", help="labelled pairs in the Tübingen layout")
    parser.add_argument("--table", metavar="FILE", help="a table with known directions")
    parser.add_argument("--directions", metavar="FILE", help="CSV with the header cause,effect")
    parser.add_argument("--max-rows", type=int, help="sample this many rows of larger real pairs")
    _jobs(parser)


def _input(parser: argparse.ArgumentParser, columns: str, sampled: bool = True) -> None:
    parser.add_argument(
        "file",
        help="CSV, TSV, text, xlsx, Parquet, Stata, SPSS or SAS, also zipped; or a bundled table, "
        "such as example:auto-mpg",
    )
    parser.add_argument("columns", nargs="*", metavar="COLUMN", help=columns)
    if sampled:
        parser.add_argument("--max-rows", type=int, help="use a random sample of this many rows")
    parser.add_argument("--log", action="store_true", help="take logarithms of the columns")
    reading = parser.add_argument_group("reading the file (detected by default)")
    reading.add_argument("--encoding", help="such as cp1251")
    reading.add_argument("--separator", help=r"one character, or \t")
    reading.add_argument("--decimal", choices=(".", ","), metavar="MARK", help=". or ,")
    reading.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="first row is names"
    )
    reading.add_argument("--sheet", help="the worksheet's name")
    reading.add_argument("--skip-lines", type=int, default=0, metavar="N", help="from the top")
    reading.add_argument(
        "--skip-line", type=int, action="append", metavar="LINE", help="its number; can be repeated"
    )
    reading.add_argument(
        "--missing",
        action="append",
        default=[],
        metavar="CODE",
        help="such as -99; can be repeated",
    )
    reading.add_argument(
        "--missing-in",
        nargs=2,
        action="append",
        default=[],
        metavar=("COLUMN", "CODE"),
        help="a code in one column alone; can be repeated",
    )
    reading.add_argument(
        "--no-missing-codes", action="store_true", help="other values are real, however they look"
    )


def _model(parser: argparse.ArgumentParser) -> Any:
    """Add the options of a fit, and return the group of those that adjust the columns."""
    model = parser.add_argument_group("model")
    model.add_argument("--priors", choices=PRIORS, default="unit-free", help="default: unit-free")
    model.add_argument("--mechanism", choices=MECHANISMS, help="default: any, if unit-free")
    model.add_argument("--errors", choices=ERRORS, help="default: mixture; the paper's: laplace")
    model.add_argument("--effects", choices=EFFECTS, help="default: mixture; the paper's: t")
    model.add_argument("--nu", type=float, default=6.0, help="degrees of freedom of t effects")
    model.add_argument(
        "--grid",
        type=float,
        nargs=3,
        action="append",
        metavar=("C1", "C2", "CORR"),
        help="a grid point for the paper's priors; can be repeated",
    )
    model.add_argument("--tolerance", type=float, help="Monte Carlo error of the log Bayes factor")
    model.add_argument("--cores", type=int, help="threads for each fit")
    _outputs(parser)
    adjusting = _adjusting(parser)
    adjusting.add_argument("--groups", metavar="COLUMN", help="labels of many small groups")
    return adjusting


def _outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ci-prob", type=float, metavar="P", help="of every interval (default: ArviZ's, 0.89)"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the result, as PNG, PDF or SVG")
    parser.add_argument("--save", metavar="FILE", help="save the result, as netCDF")


def _adjusting(parser: argparse.ArgumentParser) -> Any:
    adjusting = parser.add_argument_group("adjusting")
    adjusting.add_argument(
        "--covariates", nargs="+", default=[], metavar="COLUMN", help="measured common causes"
    )
    return adjusting


def _dependence(adjusting: Any) -> None:
    adjusting.add_argument(
        "--clusters", metavar="COLUMN", help="labels of rows that depend on each other"
    )
    adjusting.add_argument("--lags", type=int, default=0, help="earlier periods of both columns")
    adjusting.add_argument(
        "--time", metavar="COLUMN", help="orders the rows (default: by any dates, or as they are)"
    )


def _methods(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--methods", nargs="+", metavar="NAME", help="such as default pnl coin")


def _design(parser: argparse.ArgumentParser) -> None:
    designs = ("paper", "varied", "gaussian", "curved")
    parser.add_argument("--design", choices=designs, default="paper", help="default: paper")


def _jobs(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, default=1, help="number of local processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
