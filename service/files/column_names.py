"""Column names that say what the column is for."""

import re

from service.files.decode import composed


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


COUNT = _set("count counts value values y target")
YEAR = _set("year yr jahr année annee año ano anno jaar")
QUARTER = _set("quarter qtr quartal trimestre")
MONTH = _set("month monat mois mes mese maand")
WEEK = _set("week wk kw woche semaine semana")
DAY = _set("day tag jour día dia giorno dag")
DATE = _set("date dates ds dt datetime timestamp time datum fecha data zeit")
HOUR = _set("hour hr stunde heure hora ora uur")
STEP = _set("t index period step obs hour minute")
CALENDAR = YEAR | QUARTER | MONTH | WEEK | DAY | _set("weekday dow dayofweek")
TIME = DATE | STEP | YEAR | QUARTER | MONTH | WEEK | DAY
ID = _set("uniqueid id series seriesid seriesname item itemid sku product productid store storeid")
TOTAL = _set("total totals grandtotal subtotal sum summe gesamt insgesamt totale totaal 合計 合计")
KNOWN = COUNT | TIME | ID

_NOT_A_LETTER = re.compile(r"[\W_]+")
_CODE = re.compile(r"(?:^|[\W_])(?:id|code)$", re.IGNORECASE)


def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return _NOT_A_LETTER.sub("", composed(name).casefold())


def is_code(name: str) -> bool:
    return _CODE.search(name) is not None


def speaks_of_dates(name: str) -> bool:
    return key(name) in TIME or "date" in _NOT_A_LETTER.split(name.casefold())
