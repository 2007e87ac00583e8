"""Users' text, made safe to print or draw."""

import re


def printable(text: str) -> str:
    """The text on one line, without the control characters that would act on a terminal or break an SVG."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]", " ", text)
