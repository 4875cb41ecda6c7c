"""A stored run that is fed a day at a time."""

import pandas as pd

import volgear as vg
from markets import simulated


def prices(assets=3, days=160):
    return 100 * (1 + simulated(assets, days).returns).cumprod()


class Fund:
    """A scenario of one portfolio, `fund`, in a folder of its own."""

    def __init__(self, folder, settings, table, data=""):
        self.folder, self.run, self.file = folder, folder / "run", folder / "fund.toml"
        self.file.write_text(
            f'[data]\nsource = "prices.csv"\n{data}\n[portfolios.fund]\n{settings}'
        )
        self.feed(table)
        vg.run_scenario(self.file, self.run)

    @property
    def result(self):
        return vg.load_run(self.run)["fund"]

    def feed(self, table):
        table.to_csv(self.folder / "prices.csv")

    def edit(self, old, new):
        assert old in self.file.read_text()
        self.file.write_text(self.file.read_text().replace(old, new))

    def update(self, table, **options):
        """Every update must keep the stored rows, and book the trade that was shown."""
        before = self.result
        self.feed(table)
        update = vg.update_run(self.run, **options)
        assert_extends(self.result, before)
        return update


def assert_extends(after, before):
    rows, assets = len(before.dates), before.weights.columns
    for name in ("daily", "weights", "unscaled_weights", "asset_returns"):
        old = getattr(before, name)
        new = getattr(after, name)[old.columns].iloc[:rows]
        pd.testing.assert_frame_equal(new, old, check_exact=True, check_freq=False)
    assert after.events.iloc[: len(before.events)].equals(before.events)
    if len(after.dates) > rows:
        booked, shown = after.weights.iloc[rows], before.next_weights
        assert list(booked[assets]) == list(shown)
        assert not booked.drop(assets).any()
        assert abs(after.turnover.iloc[rows] - (shown - before.last_weights).abs().sum()) < 1e-14
