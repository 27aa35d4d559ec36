"""How large clasp's weights may be. This is needed before clingo is imported, and after."""

#: clasp adds weights up in 32 bits.
MAX_WEIGHT = 2**31 - 2
