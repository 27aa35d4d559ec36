"""A knight visits each square of a 5 by 5 board once.

python examples/knights_tour.py [picture.svg]
"""

import sys
from pathlib import Path

from kanren import run, var

from kanren_stable import Program, constrainto, defineo, domaino, fresh, noto, verifyo

SIZE = 5
LINES = range(1, SIZE + 1)
STEPS = range(1, SIZE * SIZE + 1)


def directions(x1, x2, y1, y2):
    return abs((x2 - x1) * (y2 - y1)) == 2


def knight(lines=LINES, step_numbers=STEPS):
    """The relation pick(step, x, y)."""
    with Program():

        @defineo
        def nums(x):
            return domaino(x, lines)

        @defineo
        def steps(s):
            return domaino(s, step_numbers)

        @defineo
        def pick(s, x, y):
            return nums(x), nums(y), steps(s), noto(free(s, x, y))

        @defineo
        def free(s, x, y):
            return nums(x), nums(y), steps(s), noto(pick(s, x, y))

        @constrainto
        def one_square_a_step(s1, x1, y1, s2, x2, y2):
            return [pick(s1, x1, y1), pick(s2, x2, y2)], [s1 == s2, x1 != x2, y1 != y2]

        @constrainto
        def one_step_a_square(s1, x1, y1, s2, x2, y2):
            return [pick(s1, x1, y1), pick(s2, x2, y2)], [x1 == x2, y1 == y2, s1 != s2]

        @defineo
        def jumped(s):
            return fresh(lambda x, y: pick(s, x, y))

        @constrainto
        def every_step(s1, s2):
            return [steps(s1), noto(jumped(s2))], [s1 == s2]

        @constrainto
        def knights_move(s1, x1, y1, s2, x2, y2):
            illegal = noto(verifyo(directions, x1, x2, y1, y2))
            return [pick(s1, x1, y1), pick(s2, x2, y2)], [s2 == s1 + 1, illegal]

    return pick


def tours(pick, given, answers=1):
    """Tours that are on the `given` square at each of its steps."""
    squares = [given.get(step) or (var(), var()) for step in STEPS]
    return run(answers, squares, *(pick(step, x, y) for step, (x, y) in enumerate(squares, 1)))


KNOWN = {3: (1, 5), 4: (3, 4), 7: (4, 2), 8: (5, 4), 9: (3, 5), 19: (2, 4), 20: (4, 5), 21: (5, 3)}
QUERIES = {
    "From scratch": {},
    "With eleven steps given": {**KNOWN, 12: (4, 1), 13: (3, 3), 14: (2, 5)},
    "With three of them one step later": {**KNOWN, 13: (4, 1), 14: (3, 3), 15: (2, 5)},
}


def board(tour):
    return "\n".join("".join(f"{tour.index((x, y)) + 1:3}" for y in LINES) for x in LINES)


def picture(tour):
    """The tour as SVG."""
    centres = [(60 * y - 30, 60 * x - 30) for x, y in tour]
    side = 60 * SIZE
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{side}" height="{side}">']
    for left, top in centres:
        fill = "#f0e6d2" if (left + top) % 120 else "#cdb891"
        parts.append(f'<rect x="{left - 30}" y="{top - 30}" width="60" height="60" fill="{fill}"/>')
    points = " ".join(f"{left},{top}" for left, top in centres)
    parts.append(f'<polyline points="{points}" fill="none" stroke="#27496d" stroke-width="2"/>')
    parts.append('<g font-family="sans-serif" font-size="13" text-anchor="middle">')
    for step, (left, top) in enumerate(centres, 1):
        parts.append(f'<circle cx="{left}" cy="{top}" r="12" fill="#27496d"/>')
        parts.append(f'<text x="{left}" y="{top + 5}" fill="#fff">{step}</text>')
    return "\n".join([*parts, "</g>", "</svg>", ""])


def main(path=None):
    pick = knight()
    for title, given in QUERIES.items():
        found = tours(pick, given)
        print(f"{title}:", board(found[0]) if found else "  no tour", sep="\n")
        if path and not given:
            Path(path).write_text(picture(found[0]))


if __name__ == "__main__":
    main(*sys.argv[1:])
