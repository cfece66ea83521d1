"""Reports of a seasonal naive model, whose sums can be worked out by hand."""

import json
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd

from skspatial_ts import STARIMA, forecast
from skspatial_ts.report import Figures, render_report


def history(regions, growth, periods=14):
    """Quarters from 2020, each region ten times the last, and up by `growth` units a year."""
    sizes, rows = 10.0 ** (np.arange(len(regions)) % 4), np.arange(periods)[:, None]
    values = (np.array([20, 30, 60, 40])[rows % 4] + rows // 4 * np.array(growth)) * sizes
    return pd.DataFrame(
        values, pd.period_range("2020", periods=periods, freq="Q"), pd.Index(regions)
    )


def result_of(y, horizon=4, **options):
    usual = {"model": STARIMA(lags=0, D=1), "kind": "amount", "geography": "none", "origins": 1}
    return forecast(y, horizon, **usual | {"keep_all": True} | options)


class Page(HTMLParser):
    """What shows without scripts. `fields` replace those of the result's report."""

    def __init__(self, result, **fields):
        super().__init__()
        report = replace(result._run.report, **fields)
        self.source, self.parts, self.hidden = render_report(report, Figures.of(report)), [], []
        self.feed(self.source[self.source.index("<main>") : self.source.index("</main>")])
        self.text = " ".join("".join(self.parts).split())
        self.data = json.loads(re.search('id="data">(.*?)</script>', self.source)[1])

    def handle_starttag(self, tag, attributes):
        self.hidden.append("hidden" in dict(attributes))
        self.parts += [" "] * (tag in ("td", "th"))

    def handle_endtag(self, tag):
        self.hidden.pop()

    def handle_data(self, data):
        self.parts += [data] * (not any(self.hidden))


def number_in(text):
    """The value that a figure stands for, and half its last digit."""
    sign, digits, decimals, suffix = re.search(
        r"(\N{MINUS SIGN}?)([\d,]+)\.?(\d*)(%|M|B|T| million| billion| trillion|)", text
    ).groups()
    factor = {"": 1, "%": 0.01, "m": 1e6, "b": 1e9, "t": 1e12}[suffix.strip()[:1].lower()]
    value = float(f"{digits.replace(',', '')}.{decimals}") * factor
    return -value if sign else value, 0.50001 * factor / 10 ** len(decimals)
