"""Month names in many languages, from Babel."""

import unicodedata
from collections.abc import Iterable
from functools import cache

from .._checks import listing, require

_LANGUAGES = (
    "en de de_AT fr es it pt nl id ms sv da nb fi is pl cs sk sl hr bs sr sr_Latn hu ro bg mk ru "
    "uk el tr et lv lt sq ca eu gl ga cy mt af sw fil az kk hy ka he ar hi th"
)
_ENGLISH = "january february march april may june july august september october november december"


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold().removeprefix("de "))
    return "".join(letter for letter in letters if letter.isalpha())


@cache
def _names(language: str) -> dict[str, int]:
    if language == "en":  # needs no extra
        full = dict(enumerate(_ENGLISH.split(), start=1))
        return {"sept": 9} | {name[:size]: month for month, name in full.items() for size in (3, 9)}
    babel = require("babel", "io")
    try:
        contexts = babel.Locale.parse(language).months.values()
    except (babel.UnknownLocaleError, ValueError):
        raise ValueError(
            f'Unknown language {language!r}. Pass a code, such as language="de".'
        ) from None
    pairs = {
        (_plain(name), month)
        for c in contexts
        for width in ("wide", "abbreviated")
        for month, name in c[width].items()
    }
    # Spreadsheets cut names to three letters, whatever the language's own abbreviations.
    cut = {(name[:3], month) for name, month in pairs}
    cut = {(name, month) for name, month in cut if sum(other == name for other, _ in cut) == 1}
    extra = (
        {"mrz": 3}
        if language.startswith("de")
        else {"agt": 8, "ags": 8, "nop": 11}
        if language == "id"
        else {}
    )
    return {name: month for name, month in [*cut, *pairs] if len(name) > 1} | extra


def is_month_name(text: str) -> bool:
    word = _plain(text)
    if len(word) < 2 or any(sign.isdigit() for sign in text):
        return False
    try:
        return any(word in _names(language) for language in _LANGUAGES.split())
    except ImportError:
        return False


def month_numbers(words: Iterable[str], language: str | None) -> dict[str, int]:
    """Each word's month, in the languages that know them all."""
    plain = {word: _plain(word) for word in words}
    readings = {}
    for code in [language] if language else _LANGUAGES.split():
        names = _names(code)
        if all(word in names for word in plain.values()):
            readings[code] = {word: names[key] for word, key in plain.items()}
            if code == "en":
                break
    if not readings or any(
        reading != next(iter(readings.values())) for reading in readings.values()
    ):
        cause = (
            f"differ between {listing(readings)}" if readings else "are not those of one language"
        )
        raise ValueError(
            f'the month names {listing(plain)} {cause}. Pass one, such as language="pl".'
        )
    return next(iter(readings.values()))
