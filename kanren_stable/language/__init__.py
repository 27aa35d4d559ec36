"""What users write, and how that is read into trees.

In come users' functions and the goals that they return. Out go a `Rule` for each relation, whose
body is a tree of goals, and a `Constraint` for each constraint. Nothing here resolves a goal.
Read `tree.py` first, and then `reader.py`.

What users build:
    symbols.py            Python's operators on logic variables
    misuse.py             errors for a variable that is taken for its value
    forms.py              relations and goals as they were built
    aggregates.py         the table of aggregate functions

What is read from that:
    tree.py               rules, and the goals in their bodies
    constraints.py        emitters and verifiers
    expressions.py        expressions; `operators.py` has what they call as they run
    linear.py             the linear form of an expression
    describe.py           all of these as text

Reading:
    bodies.py             a relation into its rule; `defaults.py` is for default arguments
    constraint_reader.py  a constraint
    reader.py             goals into trees, for both of those
    recognition.py        what kind of goal a value is
    slots.py              variables into slots, and values into terms and expressions
    lowering.py           a body's expressions into goals
    reach.py              what an opaque goal may use

Rewriting what was read:
    equality.py           where `==` binds in a body, and where it compares
    sharing.py            a constraint's equalities into shared variables
    failing.py            the rule that finds where an expression raises
"""
