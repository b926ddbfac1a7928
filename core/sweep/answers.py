"""What a sweep tells a planner: how bad it gets, how many crews it takes, and what decentralising costs."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..base.arrays import Floats
from ..base.clock import period_days
from ..base.errors import InputError
from ..report.figures import counted, periods_until_kept
from .results import CASE, Results

EVERY_LAYER = "(all)"  # in a `layer` column: every layer at once
BANDS = {"p10": 0.1, "median": 0.5, "p90": 0.9}
Z = 1.959964  # intervals are at 95%


@dataclass(frozen=True)
class Target:
    """`service` percent of normal service within `days`, in `storms` percent of storms."""

    service: float = 90.0
    days: float = 3.0
    storms: float = 90.0

    def __post_init__(self) -> None:
        for name in ("service", "storms"):
            if not 0 < (value := getattr(self, name)) <= 100:
                raise InputError(f"The target's {name} is {value:g}; give a percentage above 0, up to 100.")
        if not 0 <= self.days < math.inf:
            raise InputError(f"The target's days is {self.days:g}; give a number of zero or more.")

    def __str__(self) -> str:
        storms = f"{self.storms / 10:g} of 10" if self.storms % 10 == 0 else f"{self.storms:g}% of"
        return f"{self.service:g}% service within {counted(self.days, 'day')} in {storms} storms"


def recovery_table(results: Results) -> pd.DataFrame:
    """Return percentiles across storms of service over normal service, by case, layer and period."""
    settings, parts = results.sweep.settings, []
    for case, runs in results.cases():
        length = max(settings.horizon + 1, *(len(curve) for run in runs for curve in results.curves[run]))
        for at, layer in enumerate(results.city.layers):
            curves = np.ones((len(runs), length))
            for row, run in zip(curves, runs, strict=True):
                row[: len(results.curves[run][at])] = results.curves[run][at]
            bands = dict(zip(BANDS, np.quantile(curves, list(BANDS.values()), axis=0).round(6), strict=True))
            when = {"period": np.arange(length), "day": np.arange(length) * period_days(settings)}
            parts.append(pd.DataFrame({**case, "layer": layer, **when, **bands}))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=[*CASE, "layer", *BANDS])


def days_until(results: Results, runs: list[int], service: float) -> dict[str, Floats]:
    """Return each run's days until `service` percent is back for good, by layer and for all at once."""
    periods = [[periods_until_kept(curve, service / 100) for curve in results.curves[run]] for run in runs]
    days = np.array(periods).reshape(len(runs), -1) * period_days(results.sweep.settings)
    return dict(zip(results.city.layers, days.T, strict=True)) | {EVERY_LAYER: days.max(axis=1)}


def crew_table(results: Results, target: Target) -> pd.DataFrame:
    """Return the loss, the days to the target's service and the chance of being late, by case and layer."""
    rows, lost = (
        [],
        dict(results.lost_by_layer.items()) | {EVERY_LAYER: results.runs.set_index("run")["lost"]},
    )
    for case, runs in results.cases():
        for layer, days in days_until(results, runs, target.service).items():
            own = lost[layer][runs]
            loss = {"lost_mean": own.mean()} | {f"lost_{k}": own.quantile(q) for k, q in BANDS.items()}
            late = int((days > target.days + 1e-9).sum())
            low, high = _wilson(late, len(runs))
            rows.append(
                {**case, "layer": layer, "storms": len(runs), **loss}
                | {f"days_{k}": np.quantile(days, q, method="inverted_cdf") for k, q in BANDS.items()}
                | {"chance_late": late / len(runs), "chance_late_low": low, "chance_late_high": high}
                | {"meets_target": 100 * (len(runs) - late) >= target.storms * len(runs) - 1e-9}
            )
    return pd.DataFrame(rows, columns=None if rows else [*CASE, "layer", "meets_target"]).round(6)


def fewest_crews(results: Results, rows: pd.DataFrame) -> str | None:
    """Return the smallest `crews` that meets the target, among some rows of `crew_table`."""
    enough: list[str] = rows.loc[rows["meets_target"], "crews"].tolist()
    return min(enough, key=results.crew_totals.__getitem__, default=None)


def price_table(results: Results) -> pd.DataFrame:
    """Return what each other method loses beyond `central`, paired by storm, with a 95% interval.

    `price` is in units of `lost`, and `percent` is that as a percentage of what `central` loses.
    """
    good, storm = results.good, ["disruption", "crews", "betweenness", "seed"]
    central = good.loc[good["method"] == "central", [*storm, "lost"]]
    pairs = good[good["method"] != "central"].merge(central, on=storm, suffixes=("", "_central"))
    rows = []
    for case, runs in pairs.groupby(CASE, dropna=False, sort=False):
        base, extra = runs["lost_central"].to_numpy(), (runs["lost"] - runs["lost_central"]).to_numpy()
        price, scale = extra.mean(), 100 / base.mean() if base.any() else math.nan
        margin = half_interval(extra)
        ratio_margin = half_interval(extra - base * price * scale / 100) * scale  # by the delta method
        figures = [price, price - margin, price + margin]
        figures += [price * scale, price * scale - ratio_margin, price * scale + ratio_margin]
        rows.append([*case, len(runs), base.mean(), *figures])
    names = [f"{name}{end}" for name in ("price", "percent") for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=[*CASE, "storms", "lost_central", *names]).round(6)


def half_interval(samples: Floats) -> float:
    """Return half the width of Student's 95% interval for the mean."""
    if len(samples) < 2:
        return math.nan
    return float(stdtrit(len(samples) - 1, 0.975) * samples.std(ddof=1) / math.sqrt(len(samples)))


def _wilson(hits: int, count: int) -> tuple[float, float]:
    """Return Wilson's 95% interval for a chance. It stays valid when `hits` is 0 or `count`."""
    middle = (hits + Z**2 / 2) / (count + Z**2)
    half = Z * math.sqrt(hits * (count - hits) / count + Z**2 / 4) / (count + Z**2)
    return max(middle - half, 0.0), min(middle + half, 1.0)
