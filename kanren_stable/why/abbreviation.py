"""Gives a long record a short name, where one line would spell it out several times."""

import re
from collections import Counter
from collections.abc import Iterator

#: A record whose text is no longer than this is left as it is.
SHORT_RECORD = 16

_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
#: A string; the start of a named tuple, a dataclass or a dict; or any other bracket.
_TOKEN = re.compile(
    rf"{_STRING}|(?P<record>\b[A-Za-z_][\w.]*\((?=\w+=[^=])|\{{)|(?P<open>\()|(?P<close>[)}}])"
)


def abbreviated(text: str) -> str:
    """`f(Task(...)) > Task(...).n` becomes `f(task) > task.n, where task = Task(...)`."""
    spans = list(_records(text))
    names: dict[str, str] = {}
    for record, count in Counter(text[span] for span in spans).items():
        if count > 1 and len(record) > SHORT_RECORD:
            stem = "value" if record[0] == "{" else record.partition("(")[0].rpartition(".")[2]
            names[record] = _unused(stem.lower(), " ".join([text, *names.values()]))
    if not names:
        return text
    for span in reversed(spans):
        text = text[: span.start] + names.get(text[span], text[span]) + text[span.stop :]
    return f"{text}, where {' and '.join(f'{name} = {record}' for record, name in names.items())}"


def _unused(stem: str, text: str) -> str:
    names = (f"{stem}{number}" if number > 1 else stem for number in range(1, len(text)))
    return next(name for name in names if not re.search(rf"\b{name}\b(?!\()", text))


def _records(text: str) -> Iterator[slice]:
    """Where the outermost records are in the text."""
    start = depth = 0
    for token in _TOKEN.finditer(text):
        if token["record"] and not depth:
            start, depth = token.start(), 1
        elif depth and token.lastgroup:
            depth += -1 if token["close"] else 1
            if not depth:
                yield slice(start, token.end())
