"""Read the deaths out of the Mexican health ministry's daily line lists."""

import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from analysis import settings
from analysis.datasets import parse_cache, registry, simulation
from analysis.datasets.layout import unexpected

PARSER_VERSION = 3
COLUMNS = ["ID_REGISTRO", "FECHA_DEF", "RESULTADO", "ENTIDAD_RES", "MUNICIPIO_RES"]
ALIVE = "9999-99-99"
POSITIVE = "1"


def patients_by_release(pattern: str) -> dict[pd.Timestamp, pd.DataFrame]:
    """The tables of `parse_line_list`, by the date of the release."""
    sources = registry.sources(f"mexico/linelist/{pattern}")
    # The date comes from the file's name: those of 12 to 18 April are stamped 19 April inside.
    dates = pd.to_datetime([source.stem for source in sources])
    if settings.simulating():
        return _simulated(dates)
    tables = parse_cache.parsed(sources, parse_line_list, PARSER_VERSION)
    return dict(zip(dates, tables, strict=True))


def parse_line_list(path: Path) -> pd.DataFrame:
    """One row a patient: id, death_date, positive, and municipality (-1 if unknown)."""
    text = _read_rda(path) if path.suffix == ".rda" else _read_zip(path)
    if absent := [name for name in COLUMNS if name not in text.columns]:
        raise unexpected(path, f"it has no column {absent[0]}")
    if text.empty or text["ID_REGISTRO"].duplicated().any():
        raise unexpected(path, "it does not have one row a patient")
    if not text["ID_REGISTRO"].str.fullmatch("[0-9a-z]{6}").all():
        raise unexpected(path, "not every ID is six letters and digits")
    if odd := set(text["RESULTADO"].unique()) - {"1", "2", "3"}:
        raise unexpected(path, f"{min(odd)!r} is not a test result")
    dead = text["FECHA_DEF"] != ALIVE
    dates = pd.to_datetime(text["FECHA_DEF"].where(dead), format="%Y-%m-%d", errors="coerce")
    if (unread := text["FECHA_DEF"][dead & dates.isna()]).size:
        raise unexpected(path, f"{unread.iloc[0]!r} is not a date of death")
    state, town = (pd.to_numeric(text[name], errors="coerce") for name in COLUMNS[3:])
    return pd.DataFrame(
        {
            # As numbers, eight million of them fit in little memory.
            "id": np.array([int(each, 36) for each in text["ID_REGISTRO"].tolist()]),
            "death_date": dates,
            "positive": text["RESULTADO"] == POSITIVE,
            "municipality": (1000 * state + town).fillna(-1).astype(np.int32),
        }
    )


def _read_rda(path: Path) -> pd.DataFrame:
    import rdata

    try:
        with warnings.catch_warnings(action="ignore"):  # About R classes that we do not use.
            objects = rdata.read_rda(path, default_encoding="latin-1", force_default_encoding=True)
    except (NotImplementedError, ValueError, EOFError, OSError):
        raise unexpected(path, "it is not an R data file") from None
    if not isinstance(table := objects.get("covid_raw"), pd.DataFrame):
        raise unexpected(path, "it holds no table called covid_raw")
    table = table.rename(columns=lambda name: str(name).upper())
    return table[table.columns.intersection(COLUMNS)].astype("string").fillna("").astype(str)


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
        simulation.wave(347, 60, base=15),
        simulation.gamma_delays(7, 7, 45),
        start="2020-03-01",
        seed=52,
        weekday_factors=(0.7, 1.3, 1.2, 1.1, 1.1, 1.0, 0.6),
    )
    deaths = reports.loc[reports.index.repeat(reports["count"])].reset_index(drop=True)
    rng = np.random.default_rng(52)
    return deaths.assign(
        id=deaths.index,
        count=1,
        municipality=1001 + np.minimum(rng.geometric(0.08, len(deaths)) - 1, 39),
    )


def _simulated(dates: pd.DatetimeIndex) -> dict[pd.Timestamp, pd.DataFrame]:
    deaths = simulated_deaths().rename(columns={"event_date": "death_date"}).assign(positive=True)
    columns = ["id", "death_date", "positive", "municipality"]
    return {date: deaths.loc[deaths["report_date"] <= date, columns] for date in dates}
