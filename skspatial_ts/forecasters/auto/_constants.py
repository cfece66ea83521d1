"""The constants that several steps share, and those that a fitted state's forecast depends on."""

from dataclasses import dataclass

from ...solvers.estimation._masked import OUTLIER_CAP

SEVERAL = 3  # the fewest values for a mean, a median or a coefficient
FEWEST_PERIODS = 10  # that show what a usual change is
LONG_HISTORY = 250  # periods, which hold many tests of far steps and many examples for trees
HALF_LIFE = 36  # periods, of an observation's weight
JUMP = 7  # standard deviations: never by chance
NOTABLE = JUMP / 2  # and hardly ever
LOG_SHIFT = 0.1  # of a region's size, so that zeros and collapses do not dominate its logs


@dataclass(frozen=True)
class ForecastConstants:
    """A fit saves this record, so a later default cannot move its forecasts.

    Constants that only serve estimation stay in their modules.
    """

    # Of the candidates' standardised values. A one-period jump far outside experience is a new
    # level, not a signal to be multiplied. The next three only keep a recursion finite.
    most_change: float = OUTLIER_CAP
    most_value: float = 1e3
    most_forecast: float = 30
    most_log: float = 12
    most_shared: float = OUTLIER_CAP  # that others see of a region
    most_shared_ratio: float = OUTLIER_CAP  # or, if that is more, so many times the regions' median

    trim: float = 0.2  # the weight dropped at each end, so that no extreme forecast moves the blend
    power: float = 5  # a weight falls as the error to this power, where four horizons were tested
    distance_cost: float = 0.03  # a squared distance from the naive forecasts, as a share of it
    far_reach: float = 2  # from so many times the judged steps, far weights rule and learners fade

    # Of the intervals.
    volatility_half_life: float = 5
    least_disagreement: float = 0.3  # in volatilities, as models that agree can all be wrong
    first_volatility: float = LOG_SHIFT  # of a region's size, until any region has changed

    # Of the direct learners.
    spans: tuple[int, ...] = 4, 4**2, 4**3  # of moving averages, unless a cycle is a week
    cycles_seen: int = 8
    cycle_discount: float = 0.8  # each earlier cycle counts this much of the next
    median_cycles: int = cycles_seen
    fast_half_life: float = SEVERAL
    slow_half_lives: tuple[float, float] = HALF_LIFE, HALF_LIFE  # a cycle, within these
    recent_share: float = 0.85  # of the volatility; the rest is the region's overall one
    most_volatilities: float = most_forecast  # an input is cut off here
    decimals: int = 4  # rounding errors of a change of units must not move a tree's split
    most_cells: int = 2**22  # bounds the time; a longer history is cut
    fewest_seen: int = FEWEST_PERIODS  # values of a region, before it is forecast
    out_of_sample: float = 1.3  # how much further out the tails lie than among the examples

    count_memory: int = 100  # periods, beyond which a gap's expected value changes no forecast
    explosion: float = 10  # so many times beyond the history, a member's forecast is passed over
