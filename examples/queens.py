"""Place n queens so that none attacks another.

python examples/queens.py [n]
"""

import sys

from kanren import run, var

from kanren_stable import Program, constrainto, defineo, domaino, fresh, noto


def queens(numbers):
    """The relation queen(row, column), on a board whose rows and columns have these numbers."""
    with Program():

        @defineo
        def num(x):
            return domaino(x, numbers)

        @defineo
        def queen(x, y):
            return num(x), num(y), noto(free(x, y))

        @defineo
        def free(x, y):
            return num(x), num(y), noto(queen(x, y))

        @defineo
        def placed(x):
            return fresh(lambda y: queen(x, y))

        @constrainto
        def every_row(x):
            return [num(x), noto(placed(x))], []

        @constrainto
        def row(x, y, u, v):
            return [queen(x, y), queen(u, v)], [x == u, y != v]

        @constrainto
        def column(x, y, u, v):
            return [queen(x, y), queen(u, v)], [x != u, y == v]

        @constrainto
        def diagonal(x, y, u, v):
            return [queen(x, y), queen(u, v)], [x != u, y != v, abs(x - u) == abs(y - v)]

    return queen


def solve(n, answers=1):
    """The column of each row's queen. Ask for 0 answers to get them all."""
    queen = queens(range(1, n + 1))
    columns = [var() for _ in range(n)]
    return run(answers, columns, *(queen(row, y) for row, y in enumerate(columns, 1)))


def board(columns):
    squares = range(1, len(columns) + 1)
    return "\n".join(" ".join("Q" if y == column else "." for y in squares) for column in columns)


def main(n=30):
    queen = queens([1, 2, 3, 4])
    print("Two queens in one row?", "yes" if run(1, True, queen(1, 1), queen(1, 2)) else "no")
    found = solve(n)
    print(f"{n} queens:", board(found[0]) if found else "impossible", sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
