"""Literals as integers: `2 * n` says that atom n is true, and `literal ^ 1` is the opposite.

Resolution and the search each number their own atoms. In both, atom 0 is always true, so `TRUE`
is the only literal that Python takes for false: `if literal:` asks whether it is conditional.
"""

from typing import TypeAlias

Literal: TypeAlias = int

TRUE: Literal = 0
FALSE: Literal = 1

#: Literals that must not all be true, such as those of one instance of a constraint.
Nogood: TypeAlias = tuple[Literal, ...]
