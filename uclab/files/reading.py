"""The one place where files are opened and decoded."""

import codecs
import re
from pathlib import Path

from uclab.errors import InputError, suggest

MAX_BYTES = 20_000_000

# UTF-32 comes first, because its mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A few names are too little for statistics, but they can be checked against alphabets: here,
# each language's letters beyond ASCII. The most widely used page comes first.
ALPHABETS = {
    "cp1252": "àâçéèêëîïôùûœ áàâãçéèêíïñóòôõúü åäöüßæøé áðéíóúýþæö",
    "cp1250": "ąćęłńóśźż áäčćďđéěíľňóôřšťúůýž áéíóöőúüű ăâîşţ",
    "cp1254": "çğıİöşü",
}
WORDS = {
    page: "(?i)(?=.*(?a:[a-z])|.$)(" + "|".join(f"[a-z{own}]+" for own in languages.split()) + ")"
    for page, languages in ALPHABETS.items()
}
WORDS["cp1251"] = "[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁІЇЄ]+|[МкГ]Втч?"
WORDS["cp1253"] = "[Ά-Ω]?[ά-ώ]{2,}|[Ά-Ω]{3,}"
# What may stand beside the words. Within one, £ and ³ are the Polish Ł and ł, and in pairs
# most signs are Chinese.
SIGNS = re.compile(
    r"[€•§–—‘’“”…№\xa0]|[°²µ±×·´](?![¡-\uffff])|[£¥](?!\w\w)|(?<=m)³|[ºª®™©¼½¾ì](?![a-z¡-\uffff])"
)
# The bytes of the common characters in East Asian pages. Hangul's are all valid Chinese too,
# so it takes six of them to tell.
PAIRS = {
    "cp949": rb"([\0-\x7f]*[\xb0-\xc8][\xa1-\xfe]){6,}[\0-\x7f]*",
    "gb18030": rb"([\0-\x7f]|[\xa1-\xa3\xb0-\xf7][\xa1-\xfe])*",
    "cp932": rb"([\0-\x7f]|[\x81-\x9f\xe0-\xea].)*",
    "big5": rb"([\0-\x7f]|[\xa1-\xc6].)*",
}
GARBLED = re.compile(r"[^\0-\x7f]{3}|\ufffd")  # how other scripts look in Windows-1252
SAMPLED = 100_000  # bytes


def read_bytes(path: str | Path, max_bytes: int = MAX_BYTES) -> bytes:
    file = Path(path).expanduser()
    try:
        if file.is_dir():
            raise InputError(f"{path}: expected a file, got a folder")
        if (size := file.stat().st_size) > max_bytes:
            limit = f"{max_bytes / 1e6:g} MB"
            raise InputError(f"{path}: expected at most {limit}, got {size / 1e6:,.1f} MB")
        with file.open("rb") as stream:
            return stream.read(max_bytes)
    except FileNotFoundError:
        hint = suggest(file.name, (other.name for other in file.parent.glob("*")))
        raise InputError(f"{path}: no such file{hint}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror})") from None


def read_text(
    path: str | Path, notes: list[str], encoding: str | None = None, max_bytes: int = MAX_BYTES
) -> str:
    """The text of a file, with plain line ends. A guess at its encoding is added to `notes`."""
    data = read_bytes(path, max_bytes)
    guessed, encoding = encoding is None, encoding or _detect(data)
    if guessed and not encoding.startswith("utf"):
        page = encoding.replace("cp125", "Windows-125")
        notes.append(
            f"{Path(path).name} is not UTF-8 and was read as {page}; "
            "if names look wrong, pass encoding=, such as 'cp1250' or 'gbk'"
        )
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except LookupError:
        raise InputError(f"encoding: expected one such as 'cp1252', got {encoding!r}") from None
    except UnicodeError:
        hint = "save it as UTF-8, or pass encoding="
        raise InputError(f"{path}: cannot read it as {encoding} text; {hint}") from None
    if "\0" in text:
        raise InputError(f"{path}: expected text, got a binary file")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _detect(data: bytes) -> str:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) / 4:  # in UTF-16, each digit and Latin letter has a zero byte
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeError:
        return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    """The first page in which the words look right, or else the likeliest one."""
    from charset_normalizer import from_bytes

    words = [word for word in re.findall(rb"[@-\xff]+", data[:SAMPLED]) if not word.isascii()]
    sample = b" ".join(dict.fromkeys(words))
    for page, pattern in WORDS.items():
        text = SIGNS.sub(" ", sample.decode(page, "replace"))
        found = [word for word in re.findall(r"[^\0-@\[-`{-\x7f]+", text) if not word.isascii()]
        if all(re.fullmatch(pattern, word) for word in found):
            return page
    for page, pairs in PAIRS.items():
        if re.fullmatch(pairs, sample) and "\ufffd" not in sample.decode(page, "replace"):
            return page
    if not GARBLED.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    best = from_bytes(b" ".join([sample] * 8), cp_isolation=[*WORDS, *PAIRS]).best()
    return best.encoding if best else "cp1252"
