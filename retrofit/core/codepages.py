"""Guess a Windows code page from the few accented words that a model or a table holds.

General detectors need running text, and take Depósito Cañada for Polish. Here a code page wins if
its reading of the words fits one language's letters.
"""

import re
import unicodedata
from itertools import islice, pairwise

# The accented letters of the languages that use each page. Earlier pages win a tie.
_LATIN = {
    "cp1252": "áàâãçéêíóôõúü áéíóúüñ àâæçéèêëîïôœùûü äöüßé àèéìíòóù æøåé åäöé àçéèíïòóúü "
    "áéíóúýþðæö",
    "cp1250": "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "âçğıîöşûü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äöõüšž",
}
_SCRIPTS = {
    "cp1251": "CYRILLIC",
    "cp1253": "GREEK",
    "gb18030": "CJK",
    "cp932": "CJK HIRAGANA KATAKANA",
    "cp949": "HANGUL",
    "cp950": "CJK",
}
PAGES = (*_LATIN, *_SCRIPTS, "cp1255", "cp1256", "cp874", "cp850")

# The second byte of a Japanese character may be a sign in ASCII.
_HIGH = rb"[\x81-\x9f][@\[-`{-~]|[\x80-\xff]"
_WORD = re.compile(rb"[A-Za-z]{0,30}(?:%s)(?:%s|[A-Za-z]){0,60}" % (_HIGH, _HIGH))
_SIGNS = re.compile(
    r"(?<![^\W\d_]{3})[²³]|(?<![^\W\d_]{2})[°ºª]|[№’–—\xa0´]|"  # noqa: RUF001
    r"(?<![^\W\d_])[µØ€£“‘«§±·½¼¾×©]|[”»®™…](?![^\W\d_])"  # noqa: RUF001
)
# Spellings that no Western language has, and that other pages' letters turn into.
_UNSPELT = re.compile(
    r"^è\w|è[aeiouy]|[ìò]\w|ù\w|õ(?!e)|ã(?![oesi]|$)|(?<![aeiou])ñ|ñ(?![aeiouáéíóú])|\wþ|^[ýð]|þ[ei]",
    re.I,
)
_LOOKED_AT = 2000


def guess(data: bytes) -> str:
    """For bytes that are not Unicode.

    >>> guess("Elevatória".encode("cp1252")), guess("Čerpadlo".encode("cp1250"))
    ('cp1252', 'cp1250')
    """
    lines = (x for x in data.splitlines() if not x.isascii())
    found = (x for line in islice(lines, _LOOKED_AT) for x in _WORD.findall(line[:2000]))
    words = list(dict.fromkeys(found))[:_LOOKED_AT]
    for page in sorted((*_LATIN, *_SCRIPTS), key=lambda page: _faults(words, page)):
        try:
            data.decode(page)
        except UnicodeError:
            continue
        return page
    return "latin-1"


def _faults(words: list[bytes], page: str) -> float:
    texts = [_SIGNS.sub(" ", word.decode(page, "replace")).split() for word in words]
    parts = [part for text in texts for part in text if not part.isascii()]
    cased = sum(bool(_odd_case(part)) for part in parts)
    if page in _SCRIPTS:
        return cased + sum(_off_script(part, page) for part in parts)
    letters = [x.lower()[0] for part in parts for x in part if not x.isascii()]
    strange = min(
        sum(x not in own + "i" * (page == "cp1254") for x in letters)
        for own in _LATIN[page].split()
    )
    runs = sum(len(x) - 2 for part in parts for x in re.findall(r"[^\0-\x7f]{4,}", part))
    unspelt = sum(bool(_UNSPELT.search(part)) for part in parts) * (page == "cp1252")
    return cased + strange + runs + unspelt


def _odd_case(word: str) -> bool:
    """An accented capital after a small letter."""
    return any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word))


def _off_script(word: str, page: str) -> float:
    own, wide = tuple(_SCRIPTS[page].split()), page not in ("cp1251", "cp1253")
    letters = [x for x in word if not x.isascii()]
    faults = sum(not unicodedata.name(x, "").startswith(own) for x in letters)
    if wide:
        # Any two bytes are some character, so only the common ones count for a page.
        common = {"gb18030": "gb2312", "cp949": "euc_kr"}.get(page, page)
        faults += sum(len(x.encode(common, "ignore")) != 2 for x in letters)
    else:
        faults += len(re.findall("[ЂЃђѓЉЊЌЋЏљњќћџЅѕЈј]|^[ъыьЪЫЬς]|ς.", word))
    mixed = len(letters) < len(word) and not (wide and len(letters) > 1)
    return faults + 2 * mixed + 0.5 * (len(letters) < 2) + 0.1 * wide
