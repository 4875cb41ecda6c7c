"""The words that head the columns of market data, in the languages that vendors use."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A heading without case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if c.isalnum())


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A heading folded, without its number or unit: "4. Close (USD)" is "close"."""
    bare = re.sub(r"^\d[a-z]?\. +|(?<=\S)\s*[(\[].*[)\]]$", "", name)
    return fold(bare.replace("%", "percent"))


def _words(text: str) -> tuple[str, ...]:
    return tuple(fold(word) for word in text.split())


# Where a table has several words of one list, the earliest is taken.
DATE = _words("""
    date tradedate tradingdate pricedate datetime timestamp dates day observationdate timeperiod
    asofdate datadate caldt dlycaldt dt period month week year time opentime gmttime localtime
    datum stichtag handelstag data fecha dato tag tarih päivä jour дата 日期 日付 날짜 일자 交易日期
""")
TIME = _words("time zeit uhrzeit heure hora ora czas время")
ASSET = _words("""
    permno asset contract ticker symbol tic ric instrument security isin cusip sedol secid assetid
    code id series seriesid market stock fund name variable symbole símbolo wkn тикер 代码
""")
# An index or a fund may go by these names in a wide table.
ASSET_OR_SERIES = _words("asset security series market stock fund")
ADJUSTED = _words("""
    adjclose adjustedclose closeadj closeadjusted adjustedclosingprice adjcloseprice adjusted
    adjustedcloseprice adjprice adjustedprice totalreturnindex bereinigterschlusskurs
    adjschluss clôtureajustée cierreajustado chiusuraaggiustata fechamentoajustado 调整后收盘价
    复权收盘价 調整後終値 수정종가
""")
CLOSE = _words("""
    close closelast closeprice closingprice closing pxlast settle settlement settlementprice
    pxsettle lastprice schluss schlusskurs clôture cierre chiusura fechamento zamknięcie slotkoers
    stängningskurs закрытие 收盘 收盘价 終値 종가 price
""")
# These mean the close only beside other fields: alone among tickers, they may be tickers.
LAST = _words("""
    last zuletzt letzter dernier último ostatnio laatste slot senaste kurs cours precio prezzo
    preço preis prix цена prices prc px nav value obsvalue wert valeur valor level rate
""")
RETURN = _words("""
    totalreturn return returns ret dlyret dailyreturn logreturn logret rendite rendement
    returnpercent changepercent percentchange pctchange varpercent
""")
# One of these shows that the columns are fields: no asset is called so.
SIZES = _words("""
    volume volumen wolumen openinterest sharesoutstanding netassets totalnetassets marketcap
""")
OTHER = SIZES + _words("""
    open high low vol openint oi dividends dividend stocksplits splits
    capitalgains adjopen adjhigh adjlow adjvolume vwap bid ask change chg turnover trades tickvol
    spread per openprice highprice lowprice pxopen pxhigh pxlow pxvolume prevclose
    dividendamount splitcoefficient divcash splitfactor repaired eröffnung eröffn erster hoch tief
    höchstkurs tiefstkurs eröffnungskurs umsatz stücke ouverture ouv plushaut plusbas haut
    bas apertura máximo mínimo massimo abertura máxima mínima var otwarcie najwyższy najniższy
    hoog laag откр макс мин объём 开盘 最高 最低 成交量 始値 高値 安値 出来高
""")
FIELDS = frozenset(ADJUSTED + CLOSE + LAST + RETURN + OTHER)
UNITS = _words("unit units currency ccy einheit währung unité devise moneda valuta")
SUMMARY = _words("total subtotal sum average avg mean median min max count std stdev summe gesamt")


def split_field(name: str, extra: frozenset[str]) -> tuple[str, str] | None:
    """The field and asset of a heading such as "AAPL.Close" or "Adj Close_AAPL"."""
    if key(name) in FIELDS:
        return None
    cuts = [(name[: cut.start()], name[cut.end() :]) for cut in re.finditer(r"[\s._:|/-]+", name)]
    pairs = [pair for left, right in cuts for pair in ((left, right), (right, left))]
    found = [(f, asset) for f, asset in pairs if asset and (key(f) in FIELDS or key(f) in extra)]
    # "LOW.Close" is the close of LOW, and "X Adj Close" is not the close of "X Adj".
    return max(found, key=lambda pair: (key(pair[0]) not in OTHER, len(pair[0])), default=None)
