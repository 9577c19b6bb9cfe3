"""Telling which legacy code page a text is in, from its words that are not ASCII.

chardet scores the code pages. It is made for prose, and a table may hold only a name or two, so
its scores are weighed with how common each code page is, and with whether the words are spelt as
some language would spell them.
"""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class CodePage:
    """A code page that dstt recognises."""

    script: str
    weight: float
    """What chardet's score is multiplied by: a rarer code page must show more."""
    alphabets: str = ""
    """For a Latin code page, the accented letters of each of its languages."""


CODE_PAGES = {
    "cp1252": CodePage(
        "Western", 1, "äöüßé àâæçéèêëîïôœùûüÿ áéíóúüñ áàâãçéêíóôõú àèéìòù æøåäöé áéëïóöè àçèéíïòóú"
    ),
    "cp1250": CodePage(
        "Central European", 0.6, "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ"
    ),
    "cp1254": CodePage("Turkish", 0.5, "âçğıîöşûü"),
    "cp1257": CodePage("Baltic", 0.4, "ąčęėįšųūž āčēģīķļņšūž äöõüšž"),
    "cp1251": CodePage("Cyrillic", 1),
    "koi8-r": CodePage("Cyrillic", 0.7),
    "cp866": CodePage("Cyrillic", 0.7),
    "cp1253": CodePage("Greek", 0.7),
    "cp1255": CodePage("Hebrew", 0.7),
    "cp1256": CodePage("Arabic", 0.7),
    "cp874": CodePage("Thai", 0.7),
    "cp932": CodePage("Japanese", 1),
    "euc_jis_2004": CodePage("Japanese", 0.7),
    "cp949": CodePage("Korean", 1),
    "gb18030": CodePage("Chinese", 1),
    "big5hkscs": CodePage("traditional Chinese", 0.35),
}
_WESTERN, _JAPANESE, _KOREAN, _CHINESE = "cp1252", "cp932", "cp949", "gb18030"

# How far the best must be ahead of the next. A higher lead asks more often, and errs less.
_LEAD = 1.2
# Below this, chardet has recognised nothing.
_LEAST_SCORE = 0.002
# What everyday spelling adds to a score; a name that chardet knows well scores about 0.1. More gain
# reads more short names in that code page, and more in the others wrongly.
_GAIN, _WESTERN_GAIN = 0.02, 0.01
# Chinese has too many characters for chardet to know, so it gains for each of the first few.
_GAIN_A_CHARACTER, _MOST_CHINESE_GAIN = 0.015, 0.075
# The share of a score that is left where no one language has all the letters, or they are rare.
_MIXED_LANGUAGES, _UNUSUAL = 0.6, 0.3
_MOST_WORDS = 2000

# No byte of these ends a character of two bytes.
_BETWEEN_WORDS = re.compile(rb"[\x00-\x2f\x3a-\x3f]+")
_SHORT_START = re.compile(rb"(?:[\0-\x7f]*+[\x80-\xff].){7}")
_EVERYDAY_CHINESE = re.compile(rb"(?:[\0-\x7f]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])*+")
_EAST_ASIAN_WORDS = re.compile(r"(?:[\0-\x7f]|[\u3000-\u30ff\u4e00-\u9fff]{2,})*+")
_WESTERN_RUN = re.compile(r"[À-ÿŒœŠšŽžŸ’“”„«»–—…·¿¡\xa0]+|[€£©®™°ºª±§µ²³½•‘]")
# No language writes a sign inside a word, Greek to Thai letters among Latin ones, or a Cyrillic
# capital after a small letter.
_MISSPELT = re.compile(
    r"[^\W\d][\xa2-\xa9\xac\xae-\xb3\xb6\xb8\xb9\xbc-\xbf\xd7\xf7\u2500-\u25a0][^\W\d]"
    r"|[a-z][\u0370-\u0e7f]|[\u0370-\u0e7f][a-z]|[\u0430-\u045f][\u0400-\u042f]"
)


@dataclass(frozen=True)
class Guess:
    """The code pages that a text could be in, the likeliest first."""

    encodings: list[str]
    is_sure: bool


def guess_code_page(data: bytes) -> Guess:
    """Rank the code pages in which all of the text is valid, leaving out any that read alike."""
    # ASCII says nothing about the code page, but would count for the Latin ones.
    words = dict.fromkeys(word for word in _BETWEEN_WORDS.split(data) if not word.isascii())
    sample = b" ".join(list(words)[:_MOST_WORDS])
    scores = _scores(sample)
    # chardet rules out Japanese for a longer text that is all kana, but not for its start.
    start = _SHORT_START.match(sample)
    if start:
        found = _scores(start[0]).items()
        scores = {e: score for e, score in found if CODE_PAGES[e].script == "Japanese"} | scores
    by_text: dict[str, tuple[float, str]] = {}
    for encoding in CODE_PAGES:
        text = decoded(sample, encoding)
        if text is not None and decoded(data, encoding) is not None:
            best, first = by_text.get(text, (0, encoding))
            by_text[text] = max(_weighed(scores.get(encoding, 0), encoding, text), best), first
    ranked = sorted(by_text.values(), key=lambda pair: -pair[0])
    encodings = [encoding for _, encoding in ranked]
    best, second, *_ = [*(score for score, _ in ranked), 0, 0]
    if best < _LEAST_SCORE or best >= _LEAD * second:
        return Guess(encodings, best >= _LEAST_SCORE)
    # Between Western and another Latin code page, the doubt is only over an accent or two.
    if _WESTERN in encodings[:2] and all(CODE_PAGES[e].alphabets for e in encodings[:2]):
        return Guess([_WESTERN], True)
    return Guess(encodings, False)


def decoded(data: bytes, encoding: str) -> str | None:
    """The text, if the bytes are valid in this encoding."""
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _scores(sample: bytes) -> dict[str, float]:
    import chardet

    found = chardet.detect_all(sample, True, include_encodings=CODE_PAGES, compat_names=False)
    return {e: each["confidence"] for each in found if (e := each["encoding"]) in CODE_PAGES}


def _weighed(score: float, encoding: str, text: str) -> float:
    page, words = CODE_PAGES[encoding], text.split(" ")
    score *= page.weight
    if encoding == _WESTERN and _has_western_accents(text):
        score += _WESTERN_GAIN
    elif encoding == _KOREAN:
        score = score + _GAIN if _is_everyday_korean(text) else score * _UNUSUAL
    elif encoding == _JAPANESE and _EAST_ASIAN_WORDS.fullmatch(text):
        score += _GAIN
    elif encoding == _CHINESE and _EVERYDAY_CHINESE.fullmatch(text.encode(_CHINESE)):
        characters = sum(not character.isascii() for character in text)
        score += min(_GAIN_A_CHARACTER * characters, _MOST_CHINESE_GAIN)
    elif encoding == _CHINESE and _EAST_ASIAN_WORDS.fullmatch(text):
        score += _GAIN * _UNUSUAL
    if page.alphabets and not _in_one_language(text, page):
        mixed = all(_in_one_language(word, page) for word in words)
        score *= _MIXED_LANGUAGES if mixed else _UNUSUAL
    return score * max(0, 1 - 2 * len(_MISSPELT.findall(text)) / len(words))


def _in_one_language(text: str, page: CodePage) -> bool:
    accented = {letter for letter in text.lower() if letter >= "ß" and letter.isalpha()}
    return any(accented.issubset(alphabet) for alphabet in page.alphabets.split())


def _is_everyday_korean(text: str) -> bool:
    """Chinese bytes read as Korean give many hanja, and syllables that the standard left out."""
    letters = [letter for letter in text if letter.isalpha() and not letter.isascii()]
    usual = sum("가" <= letter <= "힣" and len(letter.encode("euc_kr")) == 2 for letter in letters)
    return usual > 0.9 * len(letters)


def _has_western_accents(text: str) -> bool:
    """Western accents come singly, or two or three inside a word. Other scripts come in runs."""
    votes = 0
    for run in re.finditer(r"[^\x00-\x7f]+", text):
        around = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        in_word = any(letter.islower() for letter in around)
        short = len(run[0]) == 1 or (len(run[0]) <= 3 and in_word)
        votes += 1 if short and _WESTERN_RUN.fullmatch(run[0]) else -1
    return votes > 0
