"""One function for each subcommand."""

import csv
import io
import sys
from argparse import Namespace
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pymc_mixedlingam as ml

from ..data.columns import logarithms
from ..data.missing_codes import with_codes_emptied
from ..data.numbers import is_number
from ..data.reading.text import decode
from ..runtime.arguments import check_choice, check_count, check_positive
from ..runtime.processes import process_pool
from ..runtime.text import printable
from .distributions import distribution
from .output import check_outputs, print_json, print_table, write_csv, write_figure, write_text


def fit(options: Namespace) -> None:
    """Fit a pair."""
    if options.plot_grid and options.priors != "paper":
        raise ValueError("--plot-grid needs --priors paper.")
    check_outputs(options.file, [options.plot, options.plot_grid], [options.save])
    movers: dict[str, list[str]] = {}
    for column, *names in options.instruments or ():
        if not names:
            raise ValueError("--instruments takes one of the pair, and then its instruments.")
        movers.setdefault(f"log {column}" if options.log else column, []).extend(names)
    options.instruments = [name for names in movers.values() for name in names]
    priors, tried = _own_priors(options)
    result = ml.fit(
        *_pair(options),
        clusters=options.clusters,
        lags=options.lags,
        time=options.time,
        instruments=movers,
        reliabilities=_reliabilities(options),
        treated=options.treated,
        prior_probability=options.prior_probability,
        **_model_options(options) | priors,
    )
    extras = {
        name: getattr(result, name)(cores=options.cores).reset_index()
        for name in ("sensitivity", "stability")
        if getattr(options, name)
    }
    if options.compare:
        extras["compare"] = result.compare().rename_axis("model").reset_index()
    if options.stability_by is not None:
        extras["stability_by"] = result.stability(by=options.stability_by, cores=options.cores)
    if options.power:
        extras["power"] = result.power(options.power, cores=options.cores)
    if any(tried.values()):
        table = result.sensitivity(b21=tried["b21"], b12=tried["b12"], cores=options.cores)
        extras["tried_priors"] = table.reset_index()
    about = {}
    if options.json:  # its reader cannot ask later for what `to_dict` leaves out
        about = {name: getattr(result, name) for name in ("confounded", "statement")}
        about["evidence"] = {name: asdict(own) for name, own in result.evidence.items()}
        about |= {"explanation": result.explain()} if options.explain else {}
    _report(result, result.explain() if options.explain else result, about, extras, options)
    if options.plot_grid:
        write_figure(result.plot_grid(), options.plot_grid)


def effect(options: Namespace) -> None:
    """Estimate the size of an effect."""
    if len(options.columns) != 2:
        raise ValueError("Name two columns: the cause, then the outcome.")
    check_outputs(options.file, [options.plot], [options.save])
    hidden, prior = options.hidden, None
    if hidden and len(hidden) == 1 and hidden[0] not in options.covariates:
        with suppress(ValueError):
            hidden = float(hidden[0])
    if options.prior:
        check_positive("The SD of --prior", options.prior[1])
        import pymc as pm

        prior = pm.Normal.dist(*np.array(options.prior))
    table, columns = _table(options)
    passed_on = "covariates instruments groups clusters lags time weights adjust among treated"
    passed_on += " ci_prob"
    found = ml.estimate_effect(
        table,
        *(columns or table.columns[:2]),
        hidden=hidden,
        reliabilities=_reliabilities(options),
        prior=prior,
        shape=options.shape,
        missing=_vouched(options),
        random_seed=options.seed,
        **{name: getattr(options, name) for name in passed_on.split()},
    )
    if options.json or options.summary:  # their reader cannot ask for the shape row later
        found = found._with_shape_row
    _report(found, found, {}, {}, options)


def order(options: Namespace) -> None:
    """Order many columns."""
    check_outputs(options.file, [options.plot], [options.save, options.dot])
    table, columns = _table(options)

    def as_fitted(names: list[str]) -> list[str]:
        return [f"log {name}" if options.log and f"log {name}" in table else name for name in names]

    with _executor(options) as executor:
        ordering = ml.order(
            table,
            columns or None,
            tiers=[as_fitted(tier) for tier in options.tier],
            known=[as_fitted(relation) for relation in options.known],
            nothing_hidden=options.nothing_hidden,
            executor=executor,
            **_model_options(options),
        )
    if options.json:
        print_json(ordering.to_dict())
    else:
        print(ordering)
    _write(ordering, options)
    if options.dot:
        write_text(ordering.to_dot(), options.dot)


def compare(options: Namespace) -> None:
    """Run several methods on a pair."""
    check_outputs(options.file, [], [options.output])
    with _executor(options) as executor:
        table = ml.compare_methods(
            *_pair(options),
            methods=options.methods,
            missing=_vouched(options),
            max_rows=options.max_rows,
            random_seed=options.seed,
            executor=executor,
        )
    about = table.attrs
    if options.json:
        print_json({**about, "methods": table})
    else:
        print_table(table.drop(columns="note"))
        lines = [
            "A positive score favours {} → {}; seconds are processor time.".format(*about["names"]),
            f"{about['n_rows']:,} rows; {about['n_dropped']:,} dropped for missing values; "
            f"{about['n_unsampled']:,} not sampled; seed {about['random_seed']}.",
            *about["notes"],
            *(f"{name}: {note}" for name, note in table[["method", "note"]].to_numpy() if note),
        ]
        print("", *map(printable, lines), sep="\n")
    if options.output:
        write_csv(table, options.output)


def simulate(options: Namespace) -> None:
    """Write a simulated pair, and tell the truth behind it."""
    if options.seed is not None:
        check_count("--seed", options.seed, 0)
    truth = ml.simulate(
        options.n,
        options.confounders,
        design=options.design,
        edge=not options.no_edge,
        coefficient=options.coefficient,
        sources=options.sources[0] if len(options.sources or ()) == 1 else options.sources,
        loadings=options.loadings,
        error_sd=options.error_sd,
        random_seed=options.seed,
    )
    if options.output:
        write_csv(truth.data, options.output)
    if options.json:
        print_json({**vars(truth), "data": options.output or truth.data.to_dict("list")})
        return
    if not options.output:
        truth.data.to_csv(sys.stdout, index=False, lineterminator="\n")
    edge = f"{truth.cause} causes {truth.effect}, with coefficient {truth.coefficient:.3f}"
    print(f"Truth: {edge if truth.cause else 'neither column causes the other'}.", file=sys.stderr)


def study(options: Namespace) -> None:
    """Run or resume a study, and summarise it."""
    check_outputs(options.table or "", [options.plot], [options.output])
    passed_on = "preset methods sizes confounders trials design folder table scalings max_rows"
    with _executor(options) as executor:
        results = ml.run_study(
            options.output,
            directions=options.directions and _directions(options.directions),
            random_seed=options.seed or 0,
            executor=executor,
            **{name: getattr(options, name) for name in passed_on.split()},
        )
    summary = ml.summarize_study(results).reset_index()
    if options.json:
        print_json(summary)
    else:
        print_table(summary, digits=1)
    if options.plot:
        write_figure(ml.plot_study(results), options.plot)
    troubled = results[results["status"].isin(["skipped", "failed"])]
    for (status, note), count in troubled[["status", "note"]].value_counts().items():
        print(printable(f"{count} fits {status}: {note}"), file=sys.stderr)


def _table(options: Namespace) -> tuple[pd.DataFrame, list[str]]:
    """Return the input, and the columns to choose from it."""
    table, codes, notes = _read(options), dict[str, list[str]](), list[str]()
    for column, code in options.missing_in:
        codes.setdefault(column, []).append(code)
    table = with_codes_emptied(table, codes, notes)
    table.attrs["notes"] = [*table.attrs.get("notes", ()), *notes]
    if not options.log:
        return table, options.columns
    roles = "covariates", "instruments", "groups", "clusters", "time", "weights", "stability_by"
    given = filter(None, map(vars(options).get, roles))
    others = [name for own in given for name in ([own] if isinstance(own, str) else own)]
    return logarithms(table, options.columns, others), []


def _reliabilities(options: Namespace) -> dict[str, Any]:
    if options.log and options.reliability:
        raise ValueError("A reliability is of the recorded column, so it cannot go with --log.")
    return {
        name: float(text) if is_number(text) else distribution(text)
        for name, text in options.reliability
    }


def _vouched(options: Namespace) -> Any:
    """Return what `missing` has left to say, once the codes have been emptied."""
    if options.no_missing_codes:
        return []
    return None if options.log else {column: [] for column, _ in options.missing_in}


def _read(options: Namespace) -> pd.DataFrame:
    if options.file.startswith("example:"):
        flags = ["encoding", "separator", "decimal", "sheet", "skip_lines", "skip_line", "missing"]
        if options.header is not None or any(map(vars(options).get, flags)):
            raise ValueError("The options for reading a file do nothing to a bundled table.")
        return ml.load_example(options.file.removeprefix("example:"))
    return ml.read_table(
        options.file,
        encoding=options.encoding,
        separator="\t" if options.separator == r"\t" else options.separator,
        decimal=options.decimal,
        header=options.header,
        sheet=options.sheet,
        skip_lines=[*range(1, options.skip_lines + 1), *options.skip_line]
        if options.skip_line
        else options.skip_lines,
        missing=options.missing,
    )


def _pair(options: Namespace) -> tuple[Any, ...]:
    if len(options.columns) > 2:
        raise ValueError("Name two columns; to order more, use `mixedlingam order`.")
    table, columns = _table(options)
    return table, *columns


def _model_options(options: Namespace) -> dict[str, Any]:
    names = "covariates groups mechanism priors errors effects nu grid tolerance max_rows cores"
    names += " ci_prob"
    given = {name: getattr(options, name) for name in names.split()}
    return {"random_seed": options.seed, "missing": _vouched(options), **given}


def _own_priors(options: Namespace) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """Return the priors for `fit`, and those for `sensitivity`."""
    tried: dict[str, list[Any]] = {"b21": [], "b12": []}
    for name, text in options.try_prior:
        check_choice("The NAME of --try-prior", name, tried)
        tried[name].append(distribution(text))
    priors = {name: distribution(text) for name in tried if (text := getattr(options, name))}
    if options.prior_of:
        if options.priors != "paper":
            raise ValueError("--prior-of needs --priors paper; for a slope, use --b21 or --b12.")
        priors["priors"] = {name: distribution(text) for name, text in options.prior_of}
    return priors, tried


def _report(
    result: Any,
    card: object,
    about: dict[str, Any],
    tables: dict[str, pd.DataFrame],
    options: Namespace,
) -> None:
    """Print a result's card, or its JSON with more `about` it; add the tables; write its files."""
    if options.summary:
        tables["summary"] = result.summary(round_to="none").rename_axis("variable").reset_index()
    if options.json:
        notes = {f"{k}_notes": t.attrs["notes"] for k, t in tables.items() if "notes" in t.attrs}
        print_json(result.to_dict() | about | tables | notes)
    else:
        print(card)
        for table in tables.values():
            print()
            print_table(table, digits=3 if options.summary else 2)
            for note in table.attrs.get("notes", ()):
                print(printable(note))
    _write(result, options)


def _write(result: Any, options: Namespace) -> None:
    if options.save:
        result.save(options.save)
    if options.plot:
        write_figure(result.plot(), options.plot)


def _executor(options: Namespace) -> AbstractContextManager[Any]:
    if options.scheduler is None:
        return process_pool(options.jobs)
    try:
        from distributed import Client
    except ModuleNotFoundError:
        message = "--scheduler needs Dask: install the extra pymc-mixedlingam[dask]."
        raise ModuleNotFoundError(message) from None
    return Client(options.scheduler)


def _directions(path: str) -> list[list[str]]:
    text = decode(Path(path).read_bytes(), None, [])
    separator = next((mark for mark in ";\t" if mark in text.partition("\n")[0]), ",")
    reader = csv.reader(io.StringIO(text), delimiter=separator)
    rows = [[cell.strip() for cell in row] for row in reader if any(row)]
    if len(rows) < 2 or [cell.lower() for cell in rows[0]] != ["cause", "effect"]:
        raise ml.DataError(f"{path!r} must have the header cause,effect and then a pair a line.")
    return rows[1:]
