"""Files and frames in, one validated `MarketData` out."""

from volgear.datafeeds.bond_markets import bond_market, simulate_bond_market
from volgear.datafeeds.bonds import bond_returns, modified_duration
from volgear.datafeeds.checks import findings
from volgear.datafeeds.currencies import convert_currency, ecb_rates
from volgear.datafeeds.equity_simulator import SimulatedEquities, simulate_equities
from volgear.datafeeds.errors import (
    DataError,
    SettingError,
    ShortSampleError,
    SimulationError,
    VolgearError,
)
from volgear.datafeeds.factor_markets import FactorMarket
from volgear.datafeeds.futures import adjusted_futures, roll_futures
from volgear.datafeeds.inspection import DataCheck, check
from volgear.datafeeds.joining import join
from volgear.datafeeds.loading import load
from volgear.datafeeds.loadings import Loadings
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.metadata import with_metadata
from volgear.datafeeds.reading import read_table
from volgear.datafeeds.sample import sample_data
from volgear.datafeeds.simulator import SimulatedMarket, simulate_market
from volgear.datafeeds.styles import price_loadings

__all__ = [
    "DataCheck",
    "DataError",
    "FactorMarket",
    "Loadings",
    "MarketData",
    "SettingError",
    "ShortSampleError",
    "SimulatedEquities",
    "SimulatedMarket",
    "SimulationError",
    "VolgearError",
    "adjusted_futures",
    "bond_market",
    "bond_returns",
    "check",
    "convert_currency",
    "ecb_rates",
    "findings",
    "join",
    "load",
    "modified_duration",
    "price_loadings",
    "read_table",
    "roll_futures",
    "sample_data",
    "simulate_bond_market",
    "simulate_equities",
    "simulate_market",
    "with_metadata",
]
