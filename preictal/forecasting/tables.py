"""A forecast as tables and sentences, for the terminal and for the report."""

from preictal.forecasting.forecast import Forecast
from preictal.reports.table import Table, number


def coming_hours(forecast: Forecast) -> Table:
    rows = [
        (hour.time[:16].replace("T", " "), f"{hour.probability:.2%}", hour.level)
        for hour in forecast.hours
    ]
    return Table("The coming hours", ("Hour", "Probability", "Level"), rows)


def scores(forecast: Forecast) -> Table:
    """Without rows until there is a verdict: scores on a handful of seizures would mislead."""
    skill, rows = forecast.skill, []
    if skill and forecast.verdict != "too_few_seizures":
        rows = [
            (name, number(ours, spec), number(clock, spec))
            for name, ours, clock, spec in (
                ("AUC, next hour", skill.auc_next_hour, skill.auc_time_of_day, ".2f"),
                ("AUC, next day", skill.auc_next_day, None, ".2f"),
                ("Brier skill", skill.brier_skill, skill.brier_skill_time_of_day, ".3f"),
                ("p, against the base rate", skill.p_value, skill.p_daily_cycle, ".2g"),
            )
        ]
    return Table("Scores, forward in time", ("Measure", "Forecast", "Time of day alone"), rows)


def outlook(forecast: Forecast) -> str:
    return (
        f"The chance of a seizure in these 24 hours is {forecast.probability_24h:.0%}, and in an "
        f"average hour {forecast.base_rate:.2%}. Diary: {forecast.kept_days:.0f} days, and "
        f"{forecast.n_seizures} of their hours had a seizure."
    )


def cycles_found(forecast: Forecast) -> str:
    names = [
        f"{'daily' if cycle.period_days == 1 else f'{cycle.period_days:.1f} days'} "
        f"(p = {cycle.p_value:.2g})"
        for cycle in forecast.cycles
    ]
    return f"Cycles found: {', '.join(names)}." if names else "No cycle stands out from chance."
