"""What `evaluate`, `detect` and `forecast` return."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from preictal.api.fields import Described, notebook_view
from preictal.errors import InputError, unknown_name
from preictal.reports.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from preictal.evaluation.detection.detect import Detections
    from preictal.evaluation.results import Evaluation, Pooled
    from preictal.forecasting.forecast import Forecast


class Result(Described):
    """What `evaluate`, `detect` or `forecast` found.

    Its attributes are the fields that the command prints with `--json`, such as `summary` and
    `warnings`. The objects within them are dictionaries whose keys are attributes too, as in
    `result.alarms[0].elapsed_s`. A notebook shows the summary and the main tables.
    """

    summary: str
    _main_table: str

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return super().to_dict()

    def to_dataframe(self, table: str | None = None) -> "DataFrame":
        """One of the result's tables, as a pandas `DataFrame`.

        Args:
            table: The name of a field that holds rows, such as `"alarms"`, `"curve"` or
                `"voters"`. The default is `"seizures"` for an evaluation, `"patients"` for that of
                a whole data set, `"detections"` for a detection and `"hours"` for a forecast. A
                forecast also has `"history"`: every past hour as it was forecast at the time.
        """
        import pandas as pd

        rows = self._rows(table or self._main_table)
        if isinstance(rows, dict):
            return pd.DataFrame.from_dict(rows, orient="index")
        frame = pd.DataFrame(
            rows, columns=None if rows else self._columns(table or self._main_table)
        )
        for column in frame.columns.intersection(["time", "onset"]):
            # One column cannot hold two offsets, as a change to summer time would bring.
            offsets = {pd.Timestamp(time).utcoffset() for time in frame[column]}
            frame[column] = pd.to_datetime(frame[column], format="ISO8601", utc=len(offsets) > 1)
        return frame

    def plot(self) -> "Figure":
        """Draw the report's main figure with pyplot, and return it."""
        from matplotlib import pyplot

        from preictal.reports.page import plot_style

        with plot_style():
            figure = self._figure()
        return pyplot.figure(FigureClass=lambda **_: figure)  # type: ignore[arg-type]

    def to_html(self) -> str:
        """The whole report as one self-contained page, as `--report` writes it."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<Result: {self.summary}>"

    def _repr_html_(self) -> str:
        return notebook_view(self._conclusion(), self._tables(), getattr(self, "warnings", ()))

    def _rows(self, table: str) -> Any:
        tables = {name: value for name, value in self.to_dict().items() if _holds_rows(value)}
        if table not in tables:
            raise unknown_name("table", table, tables)
        return tables[table]

    def _columns(self, table: str) -> Sequence[str]:
        """Those of a table without rows, so that code which picks columns still runs."""
        raise NotImplementedError

    def _figure(self) -> "Figure":
        raise NotImplementedError

    def _tables(self) -> list[Table]:
        """What a terminal and a notebook show, with the conclusion."""
        raise NotImplementedError

    def _conclusion(self) -> str:
        return self.summary


class EvaluationResult(Result):
    def __init__(self, found: "Evaluation | Pooled") -> None:
        super().__init__(found.to_json())
        self._found = found
        self._main_table = "patients" if "patients" in vars(self) else "seizures"

    def to_html(self) -> str:
        from preictal.evaluation.report.page import render

        return render(self._found)

    def _columns(self, table: str) -> Sequence[str]:
        from preictal.evaluation import results

        rows = {
            "alarms": results.AlarmOutcome,
            "seizures": results.SeizureOutcome,
            "folds": results.FoldOutcome,
            "curve": results.CurvePoint,
            "reliability": results.ReliabilityBin,
        }
        return getattr(rows.get(table), "__struct_fields__", ())

    def _figure(self) -> "Figure":
        from preictal.evaluation.report import plots
        from preictal.evaluation.results import Pooled

        found = self._found
        return plots.trade_off(found) if isinstance(found, Pooled) else plots.timeline(found)

    def _tables(self) -> list[Table]:
        from preictal.evaluation.report.tables import overview

        return overview(self._found)


class DetectionResult(Result):
    _main_table = "detections"

    def __init__(self, found: "Detections") -> None:
        super().__init__(found.to_json())
        self._found = found

    def to_html(self) -> str:
        from preictal.evaluation.detection.report import detection_report

        return detection_report(self._found)

    def _columns(self, table: str) -> Sequence[str]:
        return ("onset", "onset_s", "duration_s", "detected_s", "confidence", "status")

    def _figure(self) -> "Figure":
        from preictal.evaluation.detection.report import timeline

        return timeline(self._found)

    def _tables(self) -> list[Table]:
        return [self._found.table()]


class ForecastResult(Result):
    _main_table = "hours"

    def __init__(self, found: "Forecast", files: Sequence[Path]) -> None:
        super().__init__(found.to_json())
        self._found, self._files = found, files

    def to_html(self) -> str:
        from preictal.forecasting.report import forecast_report

        return forecast_report(self._found)

    def _rows(self, table: str) -> Any:
        from msgspec import to_builtins

        return to_builtins(self._found.history()) if table == "history" else super()._rows(table)

    def _columns(self, table: str) -> Sequence[str]:
        from preictal.forecasting.forecast import Cycle, Hour

        return (Cycle if table == "cycles" else Hour).__struct_fields__

    def _figure(self) -> "Figure":
        from preictal.forecasting.report import coming_day

        if not self._found.hours:
            raise InputError(f"there is nothing to plot. {self.summary}")
        return coming_day(self._found)

    def _tables(self) -> list[Table]:
        from preictal.forecasting import tables

        return [tables.coming_hours(self._found), tables.scores(self._found)]

    def _conclusion(self) -> str:
        from preictal.forecasting import tables

        found = self._found
        lines = [tables.outlook(found), tables.cycles_found(found)] if found.hours else []
        return "\n".join([*lines, self.summary])


def _holds_rows(value: object) -> bool:
    rows = value.values() if isinstance(value, dict) else value
    return isinstance(value, dict | list) and all(isinstance(row, dict) for row in rows)  # type: ignore[attr-defined]
