"""A forecast as one HTML page."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter
from scipy.stats import binomtest

from preictal.forecasting import tables
from preictal.forecasting.cycles import spectrum
from preictal.forecasting.forecast import Forecast
from preictal.forecasting.hazard import Hazard
from preictal.forecasting.hours import Hours
from preictal.forecasting.skill import scored_hours
from preictal.reports.page import BLUE, GREY, INK, ORANGE, render_page

_COLOURS = {"low": BLUE, "usual": GREY, "high": ORANGE}


def forecast_report(forecast: Forecast) -> str:
    hours, hazard = forecast._workings or (None, None)
    return render_page(
        "forecasting/report.html",
        forecast=forecast,
        hours=hours,
        hazard=hazard,
        tables=tables,
        plots={"day": coming_day, "clock": _clock, "cycles": _cycles, "calibration": _calibration},
    )


def coming_day(forecast: Forecast) -> Figure:
    figure = Figure((9, 2.8))
    axes = figure.subplots()
    for level, colour in _COLOURS.items():
        bars = {i: hour.probability for i, hour in enumerate(forecast.hours) if hour.level == level}
        if bars:
            axes.bar(list(bars), list(bars.values()), 0.9, align="edge", color=colour, label=level)
    axes.axhline(forecast.base_rate or 0, color=INK, linestyle="--", linewidth=1, label="base rate")
    axes.set_xticks(range(0, 24, 2), [hour.time[11:16] for hour in forecast.hours[::2]])
    axes.set(xlim=(0, 24), xlabel=f"From {forecast.hours[0].time[:10]}", ylabel="Probability")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside right upper")
    return figure


def _clock(hours: Hours, hazard: Hazard) -> Figure:
    figure = Figure((6, 4))
    axes = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    counts, angles = np.bincount(hours.clock, hours.seizure, 24), np.arange(25) * np.pi / 12
    axes.bar(angles[:24], counts, np.pi / 13, align="edge", color=BLUE, label="seizures")
    smooth = hazard.daily_profile * counts.mean()
    axes.plot(angles + np.pi / 24, [*smooth, smooth[0]], color=ORANGE, label="as forecast")
    axes.set_xticks(angles[:24:3], [f"{hour:02}:00" for hour in range(0, 24, 3)])
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.tick_params("x", pad=8)
    figure.legend(loc="outside right upper")
    return figure


def _cycles(hours: Hours) -> Figure | None:
    if (found := spectrum(hours, int(hours.day[hours.n_past]))) is None:
        return None
    periods, powers, needed = found
    figure = Figure((7.5, 2.8))
    axes = figure.subplots()
    axes.semilogx(periods, powers, color=BLUE, linewidth=1)
    axes.axhline(needed, color=ORANGE, linestyle="--", linewidth=1, label="needed")
    ticks = [days for days in (3, 5, 7, 10, 14, 21, 28, 42) if days <= periods.max()]
    axes.set_xticks(ticks, map(str, ticks))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="Period, days", ylabel="Power relative to chance", ylim=(0, None))
    figure.legend(loc="outside right upper")
    return figure


def _calibration(hours: Hours, hazard: Hazard) -> Figure:
    """The hours go in order of probability, into groups that expect as many seizures each."""
    scored = np.flatnonzero(scored_hours(hours, hazard.first_day))
    scored = scored[np.argsort(hazard.next_hour[scored], kind="stable")]
    expected, happened = (hazard.next_hour * hours.kept)[scored], hours.seizure[scored]
    count = int(np.clip(happened.sum() // 15, 2, 8))
    group = (count * (np.cumsum(expected) - expected) / expected.sum()).astype(int)
    figure = Figure((5.2, 4))
    axes = figure.subplots()
    for members in (group == index for index in np.unique(group)):
        test = binomtest(int(happened[members].sum()), int(members.sum()))
        x = expected[members].mean()
        axes.plot([x, x], test.proportion_ci(), color=BLUE, linewidth=1)
        axes.plot(x, test.statistic, "o", color=BLUE)
    top = max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.plot((0, top), (0, top), "--", color=GREY)
    axes.set(xlim=(0, top), ylim=(0, top), xlabel="Forecast", ylabel="Hours that had a seizure")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PercentFormatter(1))
    return figure
