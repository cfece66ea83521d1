"""Parameter text that several docstrings share, so that each is complete under `help`."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

_Documented = TypeVar("_Documented", bound=Callable[..., Any])

_SHARED = """
[weights]
weights : Weights, DataFrame, dict or matrix, optional
    Who neighbours whom: a class from `skspatial_ts.weights`, an edge list (`source`, `target`), a
    square frame, a dict of neighbours, a matrix, a libpysal graph, or a GeoDataFrame of polygons.
    Regions are matched by label. By default every other region counts equally.
[coords]
coords : DataFrame or GeoDataFrame
    By region: `lat` and `lon` (great circle), `x` and `y` (planar), or shapes (centroids).
[lags]
lags : int or list of int, default 1
    The time lags of y: 2 means lags 1 and 2, a list names them, and 0 means none.
[default_lags]
lags : int or list of int, optional
    The time lags of y: 2 means lags 1 and 2, and a list names them. By default 1, 2, sp and
    sp + 1, as far as the history allows.
[spatial_order]
spatial_order : int or list of int, default 1
    The highest order of neighbours, for all lags or for each. Order 2 is the neighbours'
    neighbours, and 0 leaves the region alone.
[center]
center : bool, default True
    Subtract each region's training mean. There is no other intercept. After one difference the
    mean is a drift; after two (``d=1, D=1``) it bends the trend, so consider False there.
[prune]
prune : float, optional
    Drop each region's weakest term until all are significant at this level.
[shocks]
shocks : "auto", list or None, default "auto"
    Periods to treat as missing, each as `.loc` takes it: ``[slice("2020-03", "2021-06")]``. "auto"
    finds collapses that are over, values that are far off, and zeros that pad or mean closed.
[panel_terms]
spatial_lag : bool, default True
    Whether to include `Wy`, the neighbours' values in the same period.
space_time_lag : bool, default True
    Whether to include `Wy.L1`, the neighbours' past values, at every lag.
spatial_error : bool, default True
    Whether to include `We`, the neighbours' errors in the same period.
serial_error : bool, default True
    Whether to include `e.L1`, the region's own previous error.
[reservoir]
n_members : int, default 100
    The number of networks.
n_reservoir : int, default 100
    The number of units in each.
spectral_radius : float, default 0.9
    Of `W_res`: how long the reservoir remembers.
leak_rate : float, default 1
    The share of a unit's state that is renewed in each period.
input_scale : float, default 0.5
    The typical size of a unit's input, whatever the number of regions.
density : float, default 0.1
    The share of `W_res` that is not zero.
input_density : float, default 1
    The share of `W_in` that is not zero. The rest grows, so that `input_scale` holds.
activation : {"tanh", "relu", "sigmoid", "identity"} or callable, default "tanh"
    The units' function g. A callable takes an array, and acts on each entry.
ridge : float, default 0.1
    The readout's penalty, against the mean squared error.
skip : bool, default True
    First fit one linear regression on each region's own inputs, shared by all regions, and leave
    the reservoir what remains. False is the paper's form.
center : bool, default True
    After a difference, give each region its own mean, which is a drift. Levels always have one.
scaling : {"region", "panel", None}, default "region"
    Standardise y by each region's own mean and spread, by those of all regions together, or not at
    all. None is for logs: on other values, the forecasts then depend on the unit of y.
interval : {"calibrated", "hdr"}, default "calibrated"
    From errors on held-back periods; or, as in the paper, the shortest interval that holds the
    wanted share of members, which leaves out the noise in y.
[embedding]
n_embeddings : int, default 4
    The number of random mixtures of each region's inputs.
embedding_scale : float, default 1
    The bound of the uniform `U_k`.
embedding_density : float, default 1
    The share of each `U_k` that is not zero. The rest grows, so that its variance holds.
[n_origins]
n_origins : int, default 10
    The number of earlier origins from whose errors the intervals come.
[preprocessing]
transformation : {None, "log", "log1p"}, default None
    The scale on which the model works. Forecasts come back on the scale of y, as medians.
d : int, default 0
    The number of differences from one period to the next.
D : int, default 0
    The number of seasonal differences.
sp : int, optional
    The seasonal period; by default from the time index, such as 12 for months.
[scoring]
scoring : str, metric or scorer, optional
    By default the MAPE, leaving zeros out. Or an sktime metric; a scikit-learn scorer, or its name;
    or a function of the actual and predicted values, taken as a loss unless it is one of
    scikit-learn's `*_score`. It is computed for each region, and keeps its library's sign.
[parallel]
n_jobs : int, optional
    The number of joblib workers; -1 for all cores. It never changes a result.
verbose : bool, optional
    Whether to show progress; by default on a terminal only.
[random_state]
random_state : int or numpy Generator, optional
    The seed. The same seed gives the same result.
[coef_covariance]
coef_covariance_ : DataFrame
    Of all coefficients, labelled on both axes like the rows of `coef_table()`. Its diagonal is
    ``std_errors_**2``, and a term that was left out has NaN. Each access costs about one fit.
[residual_variance]
sigma2_ : float
    The error variance of the whole panel, with no allowance for the coefficients fitted.
residual_covariance_ : DataFrame
    The residuals' mean products, regions x regions. Its diagonal holds each region's variance.
[likelihood]
loglik_, aic_, bic_ : float
    The Gaussian log-likelihood of the transformed values, and the information criteria. They
    compare only fits to the same periods, as `InSampleGridSearch` makes them.
n_obs_ : int
    The number of equations that were fitted.
[fh_X]
fh : int, list of int, range, index of periods or ForecastingHorizon, optional
    Steps after the last period of y, or the periods themselves; by default those asked for last.
X : DataFrame, optional
    The covariates for every period up to the last one forecast, unless `fit` was given them.
[table_file]
path, source : str, Path or DataFrame
    Under either name: CSV, a workbook, Parquet, Stata, JSON-stat or PC-Axis, which may be in an
    archive; or a pandas or polars frame.
time : str or list of str, optional
    The time column; or the columns of year and month (or quarter, or week); or "columns" if the
    periods run across.
[table_options]
select : dict, optional
    Keep what has this value, or one of these values, in each named column or row of the header.
dayfirst : bool, optional
    Whether 01/02/2020 is the first of February.
language : str, optional
    Of month names, such as "pl".
weeks : {"iso", "epidemiological"}, optional
    Whether numbered weeks start on Monday or on Sunday; by default ISO, unless the file tells.
[file_format]
sheet : str or int, optional
    A workbook's sheet, by name or by number from 0; or an archive's file, or a map's layer.
decimal : {".", ","}, optional
    The decimal mark; by default inferred from all the numbers.
encoding : str, optional
    Of a text file, such as "cp1250"; by default detected.
[download]
totals : {"drop", "keep"}, default "drop"
    What to do with totals and groups, such as the EU. Either way they are named.
data_home : str or Path, optional
    The cache: by default the variable SKSPATIAL_TS_DATA, or ~/.cache/skspatial_ts.
max_age : float, default 24
    The hours for which a cached copy serves. An older one is used, with a warning, only offline.
timeout : float, default 60
    The seconds to wait for a silent server.
base_url : str
    The service's address, or a mirror's.
[stationary_panel]
z : DataFrame
    A stationary panel, wide or long: differenced values, or a model's `residuals_`.
[correlation_lags]
lags : int, default 10
    The longest time lag.
spatial_order : int, default 1
    The highest order of neighbours; order 0 is the region itself.
[center_regions]
center : bool, default True
    Subtract each region's mean first.
[named_weights]
weights : Weights, DataFrame or dict
    Any weights that name their regions, such as an edge list (`source`, `target`).
[n_periods]
n_periods : int
    The number of periods returned, after a burn-in that is dropped.
[simulation]
scale : float, default 1
    The shocks' standard deviation.
start, freq : str
    The first period and the frequency of the index.
[ax]
ax : Axes, optional
    Where to draw; by default on a new figure.
[geography]
geography : GeoDataFrame or DataFrame
    By region: polygons, or columns `lat` and `lon`, or `x` and `y`.
[color_scale]
center : float, optional
    Use diverging colours around this value. By default 0 if the values have both signs.
cmap : str or Colormap, optional
    A matplotlib colour map; by default yellow to blue, or orange to blue around a centre.
percent : bool, default False
    Show 0.05 as 5%.
[map_style]
**style
    Options of `plot_map`: `title`; `label`, of the colour bar; `cmap`, a matplotlib colour map;
    `center`, the middle of diverging colours; `percent`, to show 0.05 as 5%; `robust`, False to
    stretch the colours over outliers; and `mark`, a region to star.
[residuals_of]
forecaster : fitted forecaster
    Its `residuals_` are used if it has them, and otherwise `predict_residuals`.
[residuals_data]
y, X : DataFrame, optional
    The values and covariates for `predict_residuals`. sktime's own forecasters need `y`.
[plotted_forecast]
forecaster : fitted forecaster
    Ours, or with `y` any of sktime's.
fh : int, list of int, range, index of periods or ForecastingHorizon
    Steps after the last period of y, or the periods themselves.
[plotted_covariates]
X : DataFrame, optional
    The covariates for every period up to the last one forecast, unless `fit` was given them.
[backtest_score]
result : BacktestResult
    What `evaluation.backtest` returned.
metric : str, default "mase"
    A column of `result.scores()`.
"""
_BLOCKS = dict(re.findall(r"^\[(\w+)\]\n(.*?)\n(?=\[|\Z)", _SHARED, re.MULTILINE | re.DOTALL))


def fill(text: str) -> str:
    """Replace each line ``%(name)s`` by the shared text of that name."""
    return re.sub(r"(?m)^( *)%\((\w+)\)s$", lambda m: textwrap.indent(_BLOCKS[m[2]], m[1]), text)


def fill_docstring(item: _Documented) -> _Documented:
    item.__doc__ = item.__doc__ and fill(item.__doc__)  # python -OO strips docstrings
    return item


def public(module: str) -> Callable[[_Documented], _Documented]:
    """Fill a class's docstring, and name it by its public module, as a saved file then does."""

    def decorate(cls: _Documented) -> _Documented:
        cls.__module__ = module
        return fill_docstring(cls)

    return decorate
