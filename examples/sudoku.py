"""A Sudoku: one digit in each cell, and each digit once in each row, column and box."""

from kanren_stable import Program, assigno, count_of, domaino, requireo, stable_models

PUZZLE = """
    53..7.... 6..195... .98....6. 8...6...3 4..8.3..1 7...2...6 .6....28. ...419..5 ....8..79
""".split()  # noqa: SIM905
NINE, DIGITS = range(9), range(1, 10)


def solve(puzzle):
    """The nine rows of digits, or None if there is no solution."""
    with Program():

        @assigno
        def cell(r, c, d):
            return [domaino(r, NINE), domaino(c, NINE)], [domaino(d, DIGITS)]

        @requireo
        def once(n, d):
            row = count_of(lambda c: cell(n, c, d))
            column = count_of(lambda r: cell(r, n, d))
            box = count_of(lambda r, c: (cell(r, c, d), r // 3 * 3 + c // 3 == n))
            return [domaino(n, NINE), domaino(d, DIGITS)], [row == 1, column == 1, box == 1]

    given = [cell(r, c, int(puzzle[r][c])) for r in NINE for c in NINE if puzzle[r][c] != "."]
    for model in stable_models(*given):
        digits = [entry.d for entry in model.table(cell)]
        return [digits[9 * r : 9 * r + 9] for r in NINE]
    return None


if __name__ == "__main__":
    for row in solve(PUZZLE):
        print(*row)
