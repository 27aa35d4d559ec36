"""SEND + MORE = MONEY, with a different digit for each letter."""

from kanren import run, var

from kanren_stable import Program, constrainto, defineo, domaino, fresh, noto

LETTERS = "sendmory"


def puzzle(leading_zeros=False):
    """The relation assign(letter, digit)."""
    with Program():

        @defineo
        def letters(letter):
            return domaino(letter, LETTERS)

        @defineo
        def values(v):
            return domaino(v, range(10))

        @defineo
        def assign(letter, v):
            return letters(letter), values(v), noto(free(letter, v))

        @defineo
        def free(letter, v):
            return letters(letter), values(v), noto(assign(letter, v))

        @constrainto
        def one_digit_a_letter(l1, v1, l2, v2):
            return [assign(l1, v1), assign(l2, v2)], [l1 == l2, v1 != v2]

        @constrainto
        def one_letter_a_digit(l1, v1, l2, v2):
            return [assign(l1, v1), assign(l2, v2)], [l1 != l2, v1 == v2]

        @defineo
        def assigned(letter):
            return fresh(lambda v: (letters(letter), values(v), assign(letter, v)))

        @constrainto
        def every_letter(l1, l2):
            return [letters(l1), noto(assigned(l2))], [l1 == l2]

        @constrainto
        def equation(s, e, n, d, m, o, r, y):
            emitters = [assign(*pair) for pair in zip(LETTERS, (s, e, n, d, m, o, r, y))]
            send = 1000 * s + 100 * e + 10 * n + d
            more = 1000 * m + 100 * o + 10 * r + e
            money = 10000 * m + 1000 * o + 100 * n + 10 * e + y
            return emitters, [send + more != money]

        if not leading_zeros:
            constrainto([assign("s", 0)], name="s_is_not_zero")
            constrainto([assign("m", 0)], name="m_is_not_zero")

    return assign


def solve(assign, answers=1, **given):
    digits = {letter: given.get(letter, var()) for letter in LETTERS}
    return run(answers, digits, *(assign(letter, v) for letter, v in digits.items()))


def written(digits):
    return "send + more = money".translate({ord(letter): str(v) for letter, v in digits.items()})


def main():
    assign = puzzle()
    print(written(solve(assign)[0]))
    print("Can M be 2?", "yes" if run(1, True, assign("m", 2)) else "no")
    print("With E = 5 and N = 6:", written(solve(assign, e=5, n=6)[0]))


if __name__ == "__main__":
    main()
