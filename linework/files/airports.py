"""The time zones of airports: those of the `airportsdata` package, overridden by airports.csv."""

from __future__ import annotations

from functools import cache
from typing import Literal

import airportsdata

from linework.files import values
from linework.files.folder import Folder
from linework.files.sheet import BAD, Ids
from rave.data import Texts


class Airports:
    def __init__(self, folder: Folder) -> None:
        sheet = folder.sheet("airports", ("id", "timezone"), optional=True)
        texts = Texts()
        Ids.of(sheet)
        codes = sheet.column("id", texts.number)
        zones = sheet.column("timezone", lambda text: texts.number(values.zone_name(text)))
        self._own = {
            texts[code].upper(): texts[zone] for code, zone in zip(codes, zones, strict=True) if BAD not in (code, zone)
        }

    def zone(self, code: str) -> str | None:
        """The zone of an airport, by its IATA or ICAO code, if it is known."""
        code = code.upper()
        if code in self._own:
            return self._own[code]
        if len(code) in (3, 4):
            return _published("IATA" if len(code) == 3 else "ICAO").get(code) or None
        return None


@cache
def _published(codes: Literal["IATA", "ICAO"]) -> dict[str, str]:
    return {code: airport["tz"] for code, airport in airportsdata.load(codes).items()}
