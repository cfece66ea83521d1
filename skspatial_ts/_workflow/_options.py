"""The options of `forecast`, which are the command's flags. Nothing heavy is imported here."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from os import PathLike
from typing import Any, Self

from .. import _FORECASTERS

MODELS = [name for name in _FORECASTERS if name not in ("AutoOrder", "CalibratedIntervals")]
CLASSICAL = "ETS", "ARIMA", "DLM"  # sktime's, for `compare`
KINDS = {
    "amount": "amounts, which add up over regions and periods",
    "stock": "stocks, which add up over regions and are averaged over periods",
    "rate": "rates, which are averaged",
}
SCHEMES = "country", "us_state", "us_county", "nuts", "none"
# The readers' arguments.
COLUMNS = "region", "value", "origin", "destination"
FILE_FORMAT = "sheet", "decimal", "language", "weeks", "encoding"
_READING = "time", "select", "dayfirst", *COLUMNS, *FILE_FORMAT
_REPEATABLE = "model", "covariates", "past_covariates", "static_covariates", "given"


@dataclass(frozen=True, eq=False)
class Options:
    """`forecast` describes them. Those that may be repeated are lists here."""

    source: Any = None
    horizon: int = 1
    example: str | None = None
    keep_all: bool = False

    time: Any = None
    region: str | None = None
    value: str | None = None
    origin: str | None = None
    destination: str | None = None
    flows: bool = False
    select: Mapping[str, Any] | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    language: str | None = None
    weeks: str | None = None
    encoding: str | None = None

    geography: str | None = None
    download: bool = False
    neighbors: Any = None
    coords: Any = None
    k: int = 4
    groups: Any = None

    model: list[Any] = field(default_factory=list)
    set: Mapping[str, Any] = field(default_factory=dict)
    auto_order: bool = False
    covariates: list[Any] = field(default_factory=list)
    past_covariates: list[Any] = field(default_factory=list)
    static_covariates: list[Any] = field(default_factory=list)
    holidays: Any = None
    shocks: Any = "auto"
    bounds: Any = None
    origins: int = 3
    jobs: int | None = None
    scheduler: str | None = None

    update: Any = None
    refit: bool = False
    withdraw: bool = False
    previous: Any = None

    title: str | None = None
    unit: str = ""
    kind: str | None = None
    size: Any = None
    given: list[Any] = field(default_factory=list)
    quantiles: Any = None
    coverage: Any = None
    hub: bool = False
    hub_target: str | None = None
    hub_date: Any = None
    hub_total: str | None = None
    excel: bool = False
    save: bool = False
    out: Any = None

    @classmethod
    def of(cls, **given: Any) -> Self:
        """None stands for an option's default, except that it seeks no `shocks`."""
        if unknown := [name for name in given if name not in NAMES]:
            near = difflib.get_close_matches(unknown[0], NAMES, 1)
            way_out = f"Did you mean {near[0]!r}?" if near else "See help(forecast)."
            raise TypeError(f"forecast has no option {unknown[0]!r}. {way_out}")
        given = {name: x for name, x in given.items() if x is not None or name == "shocks"}
        for name in given.keys() & _REPEATABLE:
            given[name] = list(x) if isinstance(x := given[name], list | tuple) else [x]
        return cls(**given)

    @property
    def reading(self) -> dict[str, Any]:
        """The readers' arguments for the main table."""
        return {name: getattr(self, name) for name in _READING}

    @property
    def formats(self) -> dict[str, Any]:
        """Those that hold for all tables."""
        return {name: getattr(self, name) for name in ("decimal", "dayfirst", "language", "weeks")}

    @property
    def files(self) -> list[Any]:
        """The inputs that a result must not replace."""
        tables = *self.covariates, *self.past_covariates, *self.static_covariates, *self.given
        inputs = self.source, self.neighbors, self.coords, self.groups, self.size, *tables
        return list(filter(is_path, inputs))


NAMES = [one.name for one in fields(Options)]


def is_path(source: Any) -> bool:
    return isinstance(source, str | PathLike)


def model_name(text: str, models: list[str]) -> str:
    """In any case, and with or without hyphens."""
    names = {name.lower(): name for name in models} | {"auto": "AutoSpatial"}
    if (key := text.lower().replace("-", "").replace("_", "")) not in names:
        raise ValueError(f"unknown model {text!r}; choose from {', '.join(models)}")
    return names[key]
