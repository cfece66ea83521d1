"""What publishers call their columns, and which of their codes are not regions."""

import re
from collections.abc import Iterable, Sequence

from .._checks import listing


def _words(text: str) -> list[str]:
    return text.split()


TIME = _words(
    "time timeperiod period date refdate datum fecha data periode periodo zeit ds day week month "
    "quarter year yr jahr annee année ano año anno tahun"
)
YEAR = _words("year yr jahr annee année ano año anno tahun jaar år rok")
PARTS = {
    "M": _words("month mon monat mois mes mês mese bulan maand period"),
    "Q": _words("quarter qtr quartal trimestre kuartal triwulan kwartaal"),
    "W": _words("week woche semaine semana settimana minggu"),
}
DAY = _words("day tag jour dia día giorno")
REGION = _words(
    "countrycode geo refarea id regionid regioncode uniqueid geoid fips nutsid nuts iso3 isoa3 iso "
    "code region area county municipality district province state country location place city name"
)
VALUE = _words("obsvalue value y wert valeur valor valore flow")
ORIGIN = _words("origin source from orig origen origine herkunft von focal")
DESTINATION = _words("destination target to dest destino destinazione ziel nach neighbor neighbour")
WEIGHT = _words("weight w weights")
LATITUDE = _words("lat latitude latitud breite breitengrad")
LONGITUDE = _words("lon long lng longitude longitud länge längengrad")

TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|totale|totaal|totalt|sum"
    r"|summe|insgesamt|gesamt|jumlah|ensemble|razem|всего|итого)\W*",
    re.IGNORECASE,
)
AGGREGATES = {
    "Eurostat": re.compile(r"(EU|EA|EEA|EFTA)(\d+(_\d{4})?|_.*)?"),
    "World Bank": re.compile(
        "AFE|AFW|ARB|CEB|CSS|EAP|EAR|EAS|ECA|ECS|EMU|EUU|FCS|HIC|HPC|IBD|IBT|IDA|IDB|IDX|INX|LAC|LCN|"
        "LDC|LIC|LMC|LMY|LTE|MEA|MIC|MNA|NAC|OED|OSS|PRE|PSS|PST|SAS|SSA|SSF|SST|TEA|TEC|TLA|TMN|TSA|"
        "TSS|UMC|WLD"
    ),
}


def key(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name).casefold())


def known(names: Sequence[str], words: Iterable[str]) -> list[int]:
    """The places of the columns called by these words, in the words' order."""
    keys = [key(name) for name in names]
    return [keys.index(word) for word in words if word in keys]


def named(names: Sequence[str], wanted: object, argument: str) -> int:
    """The place of the column that an argument names, in any letter case."""
    if str(wanted) in names:
        return list(names).index(str(wanted))
    if places := known(names, [key(wanted)]):
        return places[0]
    columns = listing(map(repr, filter(None, names)), 12)
    raise ValueError(f"{argument}= names {wanted!r}, but the columns are {columns}.")


def publisher(names: Sequence[str]) -> str | None:
    keys = {key(name) for name in names}
    if "countrycode" in keys:
        return "World Bank"
    return "Eurostat" if {"geo", "freq"} <= keys else None
