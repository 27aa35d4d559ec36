"""How far a table goes in answering its own tail calls. Compiled and interpreted bodies share this.

In `path(x, z) :- edge(x, y), path(y, z)`, each answer of the last call is an answer of the first.
So the table of `path(0, z)` can *visit* `y`: it runs the body on `y` itself, and makes no table for
it. That makes the call linear, where a table for each node is quadratic.

But tables are shared and visits are not, so many calls may each visit the same nodes. A relation
therefore takes tail calls only for as long as they pay in answers.
"""

#: Past this many visits for each answer, a relation goes back to a table for each call.
VISITS_PER_ANSWER = 4
