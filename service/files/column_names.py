"""Column names that say what the column is for."""

import re
from functools import lru_cache

from service.files.decode import composed


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


VALUE = _set("value values")
"""Counts in a statistical table, but money in a sales export."""
COUNT = VALUE | _set("count counts y target obsvalue")
QUANTITY = _set(
    "qty quantity units pieces pcs menge anzahl stück stueck quantité quantite qté cantidad "
    "unidades quantità quantita quantidade aantal antal"
)
YEAR = _set("year yr jahr année annee año ano anno jaar år rok 年")
QUARTER = _set("quarter qtr quartal trimestre kwartaal kvartal")
MONTH = _set("month monat mois mes mês mese maand månad måned 月")
WEEK = _set("week wk kw woche semaine semana settimana vecka uke uge viikko tydzień 周 週")
DAY = _set("day tag jour día dia giorno dag 日")
DATE = _set("date dates ds dt ts datetime timestamp time datum fecha data zeit timeperiod")
HOUR = _set("hour hr stunde heure hora ora uur")
MONTH_PART = _set("half halfmonth fortnight quincena quinzaine hälfte dekad dekade decade decena")
SEASON = _set("season saison temporada stagione seizoen")
PERIOD = _set("period periode période periodo período")
SLOT = _set("slot timeslot interval time zeit uhrzeit band timeband créneau franja")
STEP = _set("t index period step obs hour minute")
TIME = DATE | STEP | YEAR | QUARTER | MONTH | WEEK | DAY
ID = _set("uniqueid id series seriesid seriesname item itemid sku product productid store storeid")
TOTAL = _set(
    "total totals grandtotal subtotal sum summe gesamt insgesamt gesamtergebnis totale totaal "
    "totalt summa totalgeneral totalgénéral razem ogółem итого всего 合計 合计 総計 总计"
)
AVERAGE = _set("average avg mean median mittel mittelwert durchschnitt moyenne promedio media")
KNOWN = COUNT | TIME | ID

_UNITS = {
    "year": YEAR | _set("fy"),
    "quarter": QUARTER,
    "month": MONTH,
    "week": WEEK | _set("cw woy"),
    "day": DAY | _set("dom mday dateofmonth"),
    "hour": HOUR,
    "minute": _set("minute minuto"),
    "weekday": _set("weekday dow wday dayofweek wochentag"),
}
# These may be other things, such as millimetres or a standard error, so the cells must agree.
_SHORT = {"yyyy": "year", "mm": "month", "ww": "week", "se": "week", "dd": "day", "he": "hour"}
_BEFORE = YEAR | _set(
    "iso epi epidemiological epidemic mmwr cdc fiscal financial calendar cal report reporting "
    "kalender melde berichts geschäfts"
)
_AFTER = _set(
    "number num no nr nbr iso name ofyear ofmonth ofday ending beginning epi epidemiológica "
    "epidemiologica épidémiologique dumois delmes"
)
_PARTS = {
    part: re.compile(f"(?:{'|'.join(_BEFORE)}){{0,2}}(?:{'|'.join(words)})(?:{'|'.join(_AFTER)})?")
    for part, words in _UNITS.items()
}
_NOT_A_LETTER = re.compile(r"[\W_]+")
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_CODE = re.compile(r"(?:^|[\W_])(?:id|code)$", re.IGNORECASE)
_LONGEST = 80


def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return _NOT_A_LETTER.sub("", composed(name).casefold())


def words(name: str) -> set[str]:
    return {word.casefold() for word in _WORD_BREAK.split(name[:_LONGEST])}


def calendar_part(name: str) -> str | None:
    """The part of a time that the whole name stands for, as `iso_week` does for "week"."""
    return _calendar_part(key(name[:_LONGEST]))


@lru_cache(maxsize=1024)
def _calendar_part(name: str) -> str | None:
    return next((part for part, pattern in _PARTS.items() if pattern.fullmatch(name)), None)


def mentions(name: str, part: str) -> bool:
    """Whether a word of the name stands for that part of a time, as in `onset week`."""
    if whole := calendar_part(name):
        return whole == part
    return _SHORT.get(name.lower()) == part or any(calendar_part(w) == part for w in words(name))


def is_code(name: str) -> bool:
    return _CODE.search(name) is not None


def speaks_of_dates(name: str) -> bool:
    is_part = calendar_part(name) not in (None, "weekday")
    return is_part or key(name) in TIME or "date" in _NOT_A_LETTER.split(name.casefold())
