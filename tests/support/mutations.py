"""Small data files and scenarios, and seeded damage to them."""

import functools
import gzip
import io
import re
import zipfile

import numpy as np
import pandas as pd
import polars as pl

from workbooks import ods, xls, xlsb, xlsx, zipped

DATES = pd.bdate_range("2021-01-04", periods=30, name="Date")
PRICES = pd.DataFrame({"AAA": 100 + np.arange(30) % 7, "Bé": 50 + np.arange(30) % 5 / 4}, DATES)
LONG = PRICES.rename_axis(columns="Ticker").stack().rename("Close").reset_index()
GRID = [["Date", *PRICES], *([44200 + i, *row] for i, row in enumerate(PRICES.to_numpy().tolist()))]

_words = str.split
CELLS = [
    *_words('|"|""|,|;|\t|\n|\r|\0| |.|-|0|-1|1e308|1e999|1e-320|nan|inf|5%|$5|(3)|1,234', "|"),
    *_words("Date Ticker Close Time Year Month Day Volume Total #N/A #SPILL! é 日 ٣ ² 25:61 09:30"),
    *_words("0000-00-00 0001-01-01 9999-12-31 2021-02-30 01/02/03 2021Q5 202101 44200 1.234,5"),
    *["9" * 19, "9" * 400, "x" * 5000, "," * 300, "sep=;\n", "\ufeff", "٢٠٢١-٠١-٠٤", "٠٩:٣٠"],  # noqa: RUF001
]
MARKUP = [
    *_words("0 -1 1 e s b d n str inlineStr A0 A1 GR1048576 XFD1048576 ZZZZZZZ1 A1:XFD1048576"),
    *["", "4294967295", "99999999999", "9" * 30, "1e999", "NaN", "#SPILL!", "&", "<c>", "<row>"],
]
VALUES = [
    *_words("0 -1 1 2 0.5 -0.5 1e-320 1e308 nan inf true false 1000000000000 2021-01-15 09:30:00"),
    *_words("0001-01-01 9999-12-31 2021-01-15T00:00:00Z [] [[]] [1,2] [0.1,'AAA'] {} {a=1} [{}]"),
    *_words("'' 'none' 'AAA' 'x' '12M' '99999Y' '.' 'prices.csv' 'rates.csv' 'EWMA' 'TSMOM'"),
    *["9" * 30, "9" * 400, "[" * 600 + "]" * 600, "{a" + ".a" * 2000 + "=1}", "['AAA','AAA']"],
    *["{file='rates.csv'}", "{file='prices.csv',column=1}", "{type='load'}", "{type=1}"],
    *["{2021-01-05=0.1,x=2}", "{2021-01-05='x'}", "{AAA=[1]}", "{AAA='x'}", "{AAA=nan}"],
]
_PORTFOLIOS = """
[portfolios.a]
strategy = { type = "TSMOM", lookback = 5, risk = { type = "EWMA", min_history = 5 } }
gearing = { type = "ExAnte", target = 0.1, risk = { type = "Rolling", min_history = 5 } }
costs = [{ trading_bps = 2 }]
limits = { max_leverage = 4 }
rebalance = [2021-01-15, 2021-01-22]
cash_rate = { file = "rates.csv", column = "USD", scale = 0.01 }
buffer = 0.1
lag = 1

[portfolios.b]
strategy = { type = "VolScaledLong", min_history = 5, risk = { type = "EWMA", min_history = 5 } }
rebalance = "weekly"
cash_rate = { type = "Cash", rate = 0.04 }

[portfolios.b.gearing]
type = "ExPost"
target = { 2000-01-01 = 0.1, 2020-01-01 = 0.08 }
min_history = 5
risk = { type = "EWMA", vol_com = 30, overlap = 3, min_history = 5 }

[update]
tolerance = 0.001

[study]
name = "gearing"
frontier = false

[output]
title = "A title" # and a remark
"""
_DATA = [
    'source = "prices.csv"\nkind = "prices"\nexcess = ["AAA"]\nmetadata = "facts.csv"',
    'source = ["prices.csv"]\nassets = ["AAA"]\nstart = 2021-01-11\nperiods_per_year = 260',
    'type = "simulate_market"\nassets = 3\ndays = 25\nstart = 2021-01-04\nvolatility = [0.1, 0.2]',
    'type = "simulate_equities"\ncompanies = 20\nmonths = 2',
    'type = "bond_returns"\nyields = "yields.csv"\nunits = "percent"',
    'type = "join"\nparts = [{ source = "prices.csv" }, { source = "yields.csv" }]',
    'type = "convert_currency"\ndata = { source = "prices.csv" }\nbase = "USD"\n'
    'currency = "EUR"\nrates = "fx.csv"',
]
SCENARIOS = [f"seed = 1\nmax_gap = 5\n\n[data]\n{data}\n{_PORTFOLIOS}" for data in _DATA]
BESIDE_A_SCENARIO = {
    "prices.csv": PRICES.to_csv(),
    "rates.csv": pd.DataFrame({"USD": 2.0}, DATES.insert(0, pd.Timestamp("2009-12-31"))).to_csv(),
    "yields.csv": pd.DataFrame({"EUR_10Y": np.linspace(1, 2, 30)}, DATES).to_csv(),
    "fx.csv": pd.DataFrame({"EURUSD": np.linspace(1.1, 1.2, 30)}, DATES).to_csv(),
    "facts.csv": "asset,sector\nAAA,Metals\nBé,\n",
}


@functools.cache
def samples():
    """Files that read well, by name."""
    fields = pd.DataFrame({"Time": "16:00", "Open": 1.5, "Close": PRICES["AAA"], "Volume": 9})
    texts = {
        "wide.csv": PRICES.to_csv(),
        "long.csv": LONG.to_csv(index=False, quoting=1, date_format="%d %b %Y"),
        "german.csv": "Kurse\n\n" + PRICES.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
        "fields.txt": fields.to_csv(sep="|", date_format="%Y%m%d"),
        "spaced.txt": PRICES.to_csv(sep=" "),
        "across.csv": PRICES.T.to_csv(sep="\t"),
        "levels.csv": pd.concat({"Close": PRICES, "Open": PRICES}, axis=1).to_csv(),
    }
    files = {name: text.encode() for name, text in texts.items()}
    return files | {
        "wide.csv.gz": gzip.compress(files["wide.csv"], mtime=0),
        "folder.zip": zipped({"a.csv": files["wide.csv"], "b.txt": files["fields.txt"]}),
        "wide.parquet": PRICES.to_parquet(),
        "long.parquet": LONG.to_parquet(compression=None),
        "long.arrow": pl.from_pandas(LONG).write_ipc(None).getvalue(),
        "plain.xlsx": xlsx(GRID),
        "bare.xlsx": xlsx(GRID, references=False),
        "saved.xlsx": _as_excel_saves(),
        "old.xls": xls(GRID),
        "binary.xlsb": xlsb(GRID),
        "open.ods": ods(GRID),
    }


def _as_excel_saves():
    with pd.ExcelWriter(content := io.BytesIO(), engine="xlsxwriter") as book:
        book.book.set_properties({"created": DATES[0]})
        PRICES.to_excel(book)
    return content.getvalue()


def mutated_file(rng):
    """A sample's name, and its content after some damage."""
    name, content = rng.choice(list(samples().items()))
    if content.startswith(b"PK") and rng.random() < 0.8:  # or else the checksums catch it all
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {member: archive.read(member) for member in archive.namelist()}
        (member,) = rng.choices(list(members), [len(part) for part in members.values()])
        return name, zipped(members | {member: _damaged(rng, member, members[member])})
    return name, _damaged(rng, name, content)


def _damaged(rng, name, content):
    for _ in range(rng.choice([1, 1, 2, 4])):
        if name.endswith((".csv", ".txt")) and rng.random() < 0.85:
            content = _edited(
                rng, content.decode("utf-8", "replace"), r"[^,;\t\n]+", CELLS
            ).encode()
        elif name.endswith((".xml", ".rels")) and rng.random() < 0.85:
            text = content.decode("utf-8", "replace")
            content = _edited(rng, text, r'(?<==")[^"]*|(?<=>)[^<>]+', MARKUP).encode()
        else:
            content = _scratched(rng, content)
    return content


def _scratched(rng, content):
    at = rng.randrange(len(content) + 1)
    patch = rng.choice(
        [rng.randbytes(1), rng.randbytes(4), b"\0", b"\xff\xff\xff\x7f", b"\xff" * 8]
    )
    cut = rng.choice([len(patch)] * 7 + [0, 40, len(content)])
    return content[:at] + patch + content[at + cut :]


def _edited(rng, text, token, words):
    lines, tokens = text.split("\n"), list(re.finditer(token, text))
    if not tokens or (len(lines) > 3 and rng.random() < 0.25):
        at = rng.randrange(len(lines))
        line = rng.choice(lines)
        lines[at : at + rng.choice([0, 1, len(lines)])] = rng.choice([[], [line], [line[:9]]])
        return "\n".join(lines)
    found = rng.choice(tokens[: rng.choice([6, len(tokens)])])
    word = rng.choice([*words, *(rng.choice(tokens)[0] for _ in range(5))])
    if found[0] and rng.random() < 0.15 and len(word) < 50:
        return text.replace(found[0], word)
    start = rng.choice([found.start()] * 4 + [found.end(), rng.randint(*found.span())])
    return text[:start] + word + text[found.end() :]


def mutated_scenario(rng, makers):
    """A scenario's text. `makers` lists the keys of each type that it may name.

    It holds no separator of folders, so it can name no address and nothing outside its own folder.
    """
    text, changes = rng.choice(SCENARIOS), [_other_value] * 3 + [_other_key] * 4 + [_other_type]
    for change in [rng.choice(changes)] * (rng.random() < 0.25) + [rng.choice([*changes, _slip])]:
        text = change(rng, text, makers)
    return re.sub(r"[/\\~:](?!\d)|[/\\~]|\.(?=\.)", "", text)


def _other_value(rng, text, makers):
    values = re.finditer(r'(?<== )(?="|\[|\{|\w)("[^"]*"|\[[^][]*\]|\{[^{}]*\}|[\w.-]+)', text)
    found = rng.choice(list(values))
    return text[: found.start()] + rng.choice(VALUES) + text[found.end() :]


def _other_key(rng, text, makers):
    found = rng.choice(list(re.finditer(r'type = "(\w+)"|\[(data|portfolios)\b.*', text)))
    name = found[1] or {"data": "load", "portfolios": "Portfolio"}[found[2]]
    gap = ", " if found[1] and text[found.start() - 1] != "\n" else "\n"
    setting = f"{rng.choice(makers.get(name) or ['x'])} = {rng.choice(VALUES)}"
    return text[: found.end()] + gap + setting + text[found.end() :]


def _other_type(rng, text, makers):
    name = rng.choice(list(makers))
    keys = makers[name][: rng.randint(0, 3)]
    table = ", ".join([f'type = "{name}"', *(f"{key} = {rng.choice(VALUES)}" for key in keys)])
    found = rng.choice(list(re.finditer(r"\{[^{}]*\}", text)))
    return f"{text[: found.start()]}{{ {table} }}{text[found.end() :]}"


def _slip(rng, text, makers):
    return _edited(rng, text, r"\w+|[^\w\s]", [*"\"'[]{}=.,#\n\0é", '"""', "'''", "[[", ""])
