"""ASCII in place of the characters that a stream's encoding lacks, so that plots and names stay legible."""

import codecs
import unicodedata

STAND_INS = "odpac.stand_ins"  # for the `errors` of a stream
_BRAILLE = range(0x2801, 0x2900)
_BOX_DRAWING = range(0x2500, 0x2580)
_BLOCKS = range(0x2580, 0x25A0)
_LIKE = {"─━┄−": "-", "│┃": "|", "·…": ".", "•●": "*", "°○": "o", "µ": "u", "≡": "E", "\u2800": " "}


def _stand_in(character: str) -> str:
    for characters, like in _LIKE.items():
        if character in characters:
            return like
    for codes, like in ((_BRAILLE, "*"), (_BOX_DRAWING, "+"), (_BLOCKS, "#")):
        if ord(character) in codes:
            return like
    base = unicodedata.normalize("NFKD", character)[0]  # a letter without its accent
    return base if base.isascii() else "?"


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_stand_in, error.object[error.start : error.end])), error.end


codecs.register_error(STAND_INS, _replace)
