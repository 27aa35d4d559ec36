"""Gives a long record a short name, where one line would spell it out several times."""

import re
from collections import Counter
from collections.abc import Iterator

#: A record whose text is no longer than this is left as it is.
SHORT = 16

#: How a named tuple or a dataclass starts; and what may hold a bracket, or is one.
_RECORD = re.compile(r"\b[A-Za-z_][\w.]*\(\w+=(?!=)")
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[()]""")


def abbreviated(text: str) -> str:
    """`f(Task(...)) > Task(...).n` becomes `f(task) > task.n, where task = Task(...)`."""
    counts = Counter(_records(text))
    legend: dict[str, str] = {}
    for record in (each for each, count in counts.items() if count > 1 and len(each) > SHORT):
        stem = record.partition("(")[0].rpartition(".")[2].lower()
        names = (f"{stem}{number}" if number > 1 else stem for number in range(1, len(text)))
        name = next(x for x in names if x not in legend and not re.search(rf"\b{x}\b(?!\()", text))
        legend[name] = record
        text = text.replace(record, name)
    if not legend:
        return text
    return f"{text}, where {' and '.join(f'{name} = {record}' for name, record in legend.items())}"


def _records(text: str) -> Iterator[str]:
    """The outermost ones."""
    position = 0
    while start := _RECORD.search(text, position):
        depth, position = 0, start.end()
        for token in _TOKEN.finditer(text, start.start()):
            depth += {"(": 1, ")": -1}.get(token[0], 0)
            if not depth:
                position = token.end()
                yield text[start.start() : position]
                break
