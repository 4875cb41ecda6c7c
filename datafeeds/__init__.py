"""Files and frames in, one validated `MarketData` out."""

from volgear.datafeeds.loading import load
from volgear.datafeeds.marketdata import MarketData
from volgear.datafeeds.sample import sample_data

__all__ = ["MarketData", "load", "sample_data"]
