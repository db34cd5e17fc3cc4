"""A ``SweepResult`` as a file."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base import PathLike, check_output, save_table
from .._files import formats
from .showing import abscissa, point_labels

PER_DRAW = ("wsr", "seconds", "n_iter", "converged", "value", "feasible")
ARRAYS = (*PER_DRAW, "rates", "power", "surface_power", "has_iterations")
_RECORD = "schemes", "points", "failures", "settings", "versions", "departures"
_PRIVATE_RECORD = "_sources", "_objectives", "_labels", "_channel_marks", "_notes"


def save(result: Any, path: PathLike) -> None:
    """Write the result as ``SweepResult.save`` says."""
    if check_output(path, (*formats.SUFFIXES, ".csv")).suffix.lower() == ".csv":
        save_table(path, _rows(result))
        return
    x, x_label = abscissa(result, range(len(result.points)))
    values: dict[str, Any] = {name: getattr(result, name).astype(float) for name in (*ARRAYS, "seeds")}
    values |= {
        "mean_wsr": result.mean,
        "interval": result.interval,
        "feasible_share": result.feasible_share,
        "schemes": result.schemes,
        "record": json.dumps(
            {name: getattr(result, name) for name in _RECORD + _PRIVATE_RECORD}
            | {"measure_names": list(result.measures)}
        ),
        "x": np.array([value if isinstance(value, int | float) else np.nan for value in x], float),
        "x_label": x_label,
        "units": "wsr, rates, mean_wsr, interval: bit/s/Hz; power, surface_power: W; seconds: s; "
        "value: by objective",
        "axes": "scheme point draw, then cell user for rates, bs for power and measure for measures",
    }
    if result.measures:
        values["measures"] = np.stack(list(result.measures.values()), axis=-1)
        values["measure_names"] = list(result.measures)
    formats.write(path, "sweep", values)


def _rows(result: Any) -> Iterator[list[Any]]:
    """Yield the header and the rows of a CSV file. Columns of later formats follow those of the first."""
    errors = {(f["scheme"], f["point"], f["draw"]): f["error"] for f in result.failures}
    broken: dict[tuple[str, int, int], list[str]] = {}
    for entry in result.departures:
        broken.setdefault((entry["scheme"], entry["point"], entry["draw"]), []).append(entry["option"])
    users = [f"rate_{l + 1}_{k + 1}" for l, k in np.ndindex(result.rates.shape[3:])]
    powers = [f"power_{l + 1}" for l in range(result.power.shape[3])]
    ours = ["draw", "seed", *PER_DRAW[:4], *users, "error", "format_version", *PER_DRAW[4:], *powers]
    ours += ["breaks_default", "surface_power"]
    varied = [f"vary.{name}" if name in ("scheme", *ours) else name for name in result.points[0]]
    measured = [f"measure.{name}" if name in ("scheme", *varied, *ours) else name for name in result.measures]
    yield ["scheme", *varied, *ours, *measured]
    for s, p, d in np.ndindex(result.wsr.shape):
        texts, place = point_labels(result, p), (result.schemes[s], p, d)
        point = [x if isinstance(x, int | float) else texts[name] for name, x in result.points[p].items()]
        numbers = [getattr(result, name)[s, p, d].item() for name in PER_DRAW]
        if not result.has_iterations[s, p, d]:
            numbers[2:4] = "", ""
        row = [place[0], *point, d, int(result.seeds[d]), *numbers[:4]]
        row += result.rates[s, p, d].ravel().tolist()
        row += [errors.get(place, ""), formats.FORMAT_VERSION, *numbers[4:], *result.power[s, p, d].tolist()]
        row += [" ".join(broken.get(place, [])), result.surface_power[s, p, d].item()]
        yield row + [values[s, p, d].item() for values in result.measures.values()]
