"""Read the deaths out of the Mexican health ministry's daily line lists."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from analysis import settings
from analysis.datasets import parse_cache, registry, simulation
from analysis.datasets.layout import unexpected

PARSER_VERSION = 1
COLUMNS = ["ID_REGISTRO", "FECHA_DEF", "RESULTADO", "ENTIDAD_RES", "MUNICIPIO_RES"]
ALIVE = "9999-99-99"
POSITIVE = "1"


def deaths_by_release(pattern: str) -> dict[pd.Timestamp, pd.DataFrame]:
    """Each release's dead, whatever their test said: id, death_date, positive, municipality."""
    sources = registry.sources(f"mexico/linelist/{pattern}")
    # The date comes from the file's name: those of 12 to 18 April are stamped 19 April inside.
    dates = pd.to_datetime([source.stem for source in sources])
    if settings.simulating():
        return _simulated(dates)
    tables = parse_cache.parsed(sources, parse_line_list, PARSER_VERSION)
    return {
        date: table[table["death_date"].notna()] for date, table in zip(dates, tables, strict=True)
    }


def parse_line_list(path: Path) -> pd.DataFrame:
    """One row a patient. The living have no death_date; an unknown municipality is -1."""
    text = _read_zip(path)
    if absent := [name for name in COLUMNS if name not in text.columns]:
        raise unexpected(path, f"it has no column {absent[0]}")
    if text.empty or text["ID_REGISTRO"].duplicated().any():
        raise unexpected(path, "it does not have one row a patient")
    if odd := set(text["RESULTADO"].unique()) - {"1", "2", "3"}:
        raise unexpected(path, f"{min(odd)!r} is not a test result")
    dead = text["FECHA_DEF"] != ALIVE
    dates = pd.to_datetime(text["FECHA_DEF"].where(dead), format="%Y-%m-%d", errors="coerce")
    if (unread := text["FECHA_DEF"][dead & dates.isna()]).size:
        raise unexpected(path, f"{unread.iloc[0]!r} is not a date of death")
    state, town = (pd.to_numeric(text[name], errors="coerce") for name in COLUMNS[3:])
    return pd.DataFrame(
        {
            "id": text["ID_REGISTRO"],
            "death_date": dates,
            "positive": text["RESULTADO"] == POSITIVE,
            "municipality": (1000 * state + town).fillna(-1).astype(np.int32),
        }
    )


def _read_zip(path: Path) -> pd.DataFrame:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
            if len(members) != 1:
                raise unexpected(path, f"it holds {len(members)} files, not one")
            with archive.open(members[0]) as file:
                # As text, because an ID such as 1e0345 looks like a number.
                return pd.read_csv(
                    file,
                    encoding="latin-1",
                    dtype=str,
                    keep_default_na=False,
                    usecols=lambda name: name in COLUMNS,
                )
    except (zipfile.BadZipFile, pd.errors.ParserError, pd.errors.EmptyDataError):
        raise unexpected(path, "it is not a zipped CSV file") from None


def simulated_deaths() -> pd.DataFrame:
    """One simulated epidemic, a row a death, behind all the simulated Mexican sources."""
    reports = simulation.simulate_reports(
        simulation.wave(330, 60, base=15),
        simulation.gamma_delays(7, 7, 45),
        start="2020-03-18",
        seed=52,
        weekday_factors=(0.7, 1.3, 1.2, 1.1, 1.1, 1.0, 0.6),
    )
    deaths = reports.loc[reports.index.repeat(reports["count"])].reset_index(drop=True)
    rng = np.random.default_rng(52)
    return deaths.assign(
        id=deaths.index.astype(str),
        count=1,
        municipality=1001 + np.minimum(rng.geometric(0.08, len(deaths)) - 1, 39),
    )


def _simulated(dates: pd.DatetimeIndex) -> dict[pd.Timestamp, pd.DataFrame]:
    deaths = simulated_deaths().rename(columns={"event_date": "death_date"}).assign(positive=True)
    columns = ["id", "death_date", "positive", "municipality"]
    return {date: deaths.loc[deaths["report_date"] <= date, columns] for date in dates}
