"""The command line. Each command imports what it needs, so that `--help` is quick."""

import atexit
import gc
import inspect
import io
import json
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

app = typer.Typer(
    help="Backtest portfolios that are run at a volatility target.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write [default: runs/NAME].")
]
_Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]
_READING: dict[str, tuple[Any, str]] = {
    "kind": (str, "prices (the default), returns, percent_returns or log_returns."),
    "column": (list[str], "The field to take, or a column to keep. Repeat it for several."),
    "periods_per_year": (float, "Rows in a year, if the dates do not show it."),
    "excess": (bool, "The returns are excess returns, as those of futures are."),
    "check_kind": (bool, "Whether to refuse values that look like another kind."),
    "calendar": (str, "The exchange, such as XNYS. It tells a holiday from a missing price."),
    "sheet": (str, "The sheet of a workbook, by name or number."),
    "block": (int, "Which of several stacked tables to read."),
    "date_column": (str, "The column of dates, by name or number."),
    "asset_column": (str, "The column of a long table that names the asset."),
    "date_format": (str, "A strptime format, such as %d%m%Y."),
    "dayfirst": (bool, "Whether 01/02/2024 is the first of February."),
    "intraday": (str, "'last' takes each day's last value."),
    "decimal": (str, "The decimal mark."),
    "separator": (str, "The character between cells."),
    "encoding": (str, "The text encoding, such as cp1250."),
    "missing": (list[str], "A word or number that means no value. Repeat it for several."),
    "roles": (list[str], "A column's role, as Coupon=dividend. Repeat it for several."),
    "repeated": (str, "'first' or 'last' keeps that row of a date that has several values."),
    "shift_days": (int, "Days to add to each date. 0 keeps the dates as written."),
    "add_dividends": (bool, "Count the column of dividends in the returns."),
    "add_splits": (bool, "Allow for the column of splits in the returns."),
}


def _reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `load`, in place of its `**reading`."""
    signature = inspect.signature(command)
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(help=text, show_default=False)],
        )
        for name, (kind, text) in _READING.items()
    ]
    own = list(signature.parameters.values())[:-1]
    command.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
    command.__annotations__ |= {parameter.name: parameter.annotation for parameter in added}
    return command


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value not in (None, [], ())}
    for name, value in given.items():
        if isinstance(value, list) and len(value) == 1:
            given[name] = value[0]
    return given


def _show(reports: Mapping[Path, object]) -> None:
    for page, report in reports.items():
        print(f"{report}\n\nReport: {page}")


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if context.invoked_subcommand is None:
        import volgear

        print(f"volgear {volgear.__version__}" if version else context.get_help())


@app.command()
@_reads_data
def run(
    scenario: Annotated[
        str,
        typer.Argument(
            help="A TOML file, or a study: gearing, tracking-error, volatility-ranking or "
            "variance-sensitivity."
        ),
    ],
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="A file or folder. Repeat it for several."),
    ] = None,
    metadata: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A table of sectors by asset.")
    ] = None,
    out: _Out = None,
    scheduler: _Scheduler = None,
    **reading: Any,
) -> None:
    """Run a study or a scenario file, and write its report and tables."""
    from volgear.scenarios import run_scenario

    options = _given({"source": data, "metadata": metadata, **reading})
    _show(run_scenario(scenario, out, data=options, client=scheduler))


@app.command()
def init(file: Annotated[Path, typer.Argument()] = Path("scenario.toml")) -> None:
    """Write a commented scenario file to start from."""
    from volgear.scenarios.config.scenario import write_template

    print(f"Wrote {write_template(file)}. Run it with: volgear run {file}")


@app.command()
@_reads_data
def check(
    path: Annotated[list[Path], typer.Argument(help="A data file or folder, or several.")],
    everything: Annotated[bool, typer.Option("--all", help="List every finding.")] = False,
    **reading: Any,
) -> None:
    """Show how a data file is read, and what looks wrong in it."""
    from volgear import datafeeds

    found = datafeeds.check(**_given({"source": path, **reading}))
    print(found.text(None) if everything else found.text())


@app.command()
def update(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What volgear run wrote.")],
    keep_record: Annotated[
        bool | None,
        typer.Option(
            help="If past data was revised, keep the record and go on.", show_default=False
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(help="The change in a past return that is only rounding [default: 0.00001]."),
    ] = None,
    rebuild: Annotated[
        bool,
        typer.Option("--rebuild", help="Compute the run afresh, and keep the old in earlier/."),
    ] = False,
    accept_restatement: Annotated[
        bool, typer.Option("--accept-restatement", help="Rebuild, if past data was revised.")
    ] = False,
    max_age: Annotated[
        int | None, typer.Option(metavar="DAYS", help="Exit with 5 if the data is older.")
    ] = None,
    max_move: Annotated[
        float | None, typer.Option(help="Store nothing if a new return is larger, such as 0.25.")
    ] = None,
    positions: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The broker's positions: asset, quantity, contract."),
    ] = None,
    equity: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="The broker's equity.")
    ] = None,
    portfolio: Annotated[
        str | None, typer.Option(metavar="NAME", help="The one that they are for, if in doubt.")
    ] = None,
    skip: Annotated[
        list[str] | None,
        typer.Option(metavar="ASSET", help="Give no order in this. Repeat it for several."),
    ] = None,
    now: Annotated[
        bool, typer.Option("--now", help="Give orders even if no rebalance is due.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for errors too.")] = False,
    exit_codes: Annotated[
        bool,
        typer.Option("--exit-codes", help="Exit with 3 for no new days, and 4 for revised data."),
    ] = False,
) -> int:
    """Extend a stored run with new days, and print the next trades.

    An account's orders also go to orders.csv in the folder. It reads the scenario file again, and
    runs any Python file that it names, even if there are no new days.
    Update only runs that you trust.
    """
    from volgear.scenarios import RestatementError, update_run

    try:
        done = update_run(
            folder,
            accept_restatement=accept_restatement,
            keep_record=keep_record,
            tolerance=tolerance,
            max_age=max_age,
            rebuild=rebuild,
            max_move=max_move,
            positions=positions,
            equity=equity,
            portfolio=portfolio,
            skip=skip or (),
            now=now,
        )
    except RestatementError as error:
        place = {"date": f"{error.date:%Y-%m-%d}", "asset": f"{error.asset}"}
        _refuse(f"{_mistake(error)}", as_json, "revised", **place)
        return 4 if exit_codes else 2
    print(done.to_json() if as_json else done)
    return {"too_old": 5, "unchanged": 3 * exit_codes}.get(done.status, 0)


@app.command()
@_reads_data
def risk(
    holdings: Annotated[
        Path, typer.Argument(help="A table of asset, and weight, value or quantity.")
    ],
    data: Annotated[
        list[Path], typer.Option(metavar="PATH", help="The assets' history. Repeat it for several.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The page, or a workbook for .xlsx.")
    ] = Path("risk.html"),
    nav: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The fund's values, to test the VaR.")
    ] = None,
    target: Annotated[
        float | None, typer.Option(help="The annual volatility aimed at, such as 0.10.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option("--risk", help="The risk model, as in a scenario file [default: EWMA]."),
    ] = None,
    horizon: Annotated[str, typer.Option(help="Of the VaR: rows, or a time such as 2W.")] = "1",
    level: Annotated[
        list[float] | None, typer.Option(help="The chance of a breach [default: 0.01 and 0.05].")
    ] = None,
    holdings_in: Annotated[
        str | None, typer.Option(help="weights, percent, money or units [default: as headed].")
    ] = None,
    equity: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="The fund's value.")
    ] = None,
    shock: Annotated[
        list[str] | None,
        typer.Option(metavar="ASSET=RETURN", help="As SPY=-0.2. Several move together."),
    ] = None,
    episode: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=START:END", help="In place of the built-in crises."),
    ] = None,
    metadata: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A table of sectors by asset.")
    ] = None,
    **reading: Any,
) -> None:
    """Report the risk of a real fund, from its holdings."""
    import volgear as vg
    from volgear.scenarios.config.builder import risk_model

    options = {
        "risk": None if model is None else risk_model(model),
        "levels": level,
        "shocks": _pairs("--shock", shock, "SPY=-0.2", float) or None,
        "episodes": _pairs("--episode", episode, "Covid=2020-02-19:2020-03-23", _ends) or None,
    }
    found = vg.fund_risk(
        holdings,
        vg.load(**_given({"source": data, "metadata": metadata, **reading})),
        nav=nav,
        target=target,
        kind=holdings_in,
        equity=equity,
        horizon=int(horizon) if horizon.isdigit() else horizon,
        **_given(options),
        **_given({name: reading[name] for name in ("decimal", "dayfirst")}),
    )
    report = vg.fund_report(found)
    _show({report.write(out): report})


def _ends(text: str) -> tuple[str, str]:
    start, end = text.split(":")
    return start, end


def _pairs(
    flag: str, texts: list[str] | None, example: str, read: Callable[[str], Any]
) -> dict[str, Any]:
    try:
        pairs = {name: read(value) for name, value in (text.rsplit("=", 1) for text in texts or ())}
    except ValueError:
        raise typer.BadParameter(f"write it as {example}.", param_hint=flag) from None
    if len(pairs) < len(texts or ()):
        raise typer.BadParameter("give each name once.", param_hint=flag)
    return pairs


@app.command()
def sweep(
    file: Annotated[Path, typer.Argument(help="A scenario file with a [sweep] table.")],
    out: _Out = None,
    workers: Annotated[int | None, typer.Option(help="Processes on this machine.")] = None,
    scheduler: _Scheduler = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Do not resume: run every cell.")] = False,
) -> None:
    """Run a grid of settings. If it was interrupted, run it again to resume."""
    from volgear.scenarios.sweeps.sweep_files import sweep_file

    _show(sweep_file(file, out, workers=workers, client=scheduler, fresh=fresh))


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run a command. A user's mistake is one line on stderr, and exit status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None:  # the process is ours, and its imports leave no garbage worth a search
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            status = app(arguments, prog_name="volgear", standalone_mode=False)
    except Exception as error:
        if (cause := _mistake(error)) is None:
            raise
        _refuse(cause, "--json" in (sys.argv if arguments is None else arguments))
        sys.exit(2)
    sys.exit(status or 0)


def _refuse(cause: str, as_json: bool, status: str = "error", **facts: str) -> None:
    if as_json:
        print(json.dumps({"status": status, "message": cause, **facts}, indent=2))
    _say(f"error: {cause}")


def _mistake(error: Exception) -> str | None:
    if hasattr(error, "format_message"):  # typer's own, whose class differs by version
        command = getattr(getattr(error, "ctx", None), "command_path", "volgear")
        return f"{error.format_message()} See {command} --help"
    from volgear.datafeeds import VolgearError

    if isinstance(error, MemoryError):
        return "there is not enough memory: use fewer assets, days, draws or workers"
    if isinstance(error, VolgearError):
        cause: str | None = str(error)
    else:
        from volgear.scenarios.config.user_code import blame

        cause = blame(error)
    return cause and " ".join([cause, *(f"({n})" for n in getattr(error, "__notes__", []))])


def _say(text: str) -> None:
    line = "".join(char if char.isprintable() else " " for char in text)
    print(f"volgear: {line}", file=sys.stderr)
