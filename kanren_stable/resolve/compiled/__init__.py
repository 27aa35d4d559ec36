"""The fast way to run a body: as generated loops, for calls whose variables hold only ground terms.

In: a procedure's memo, and the mode of a call, which says which of its arguments are bound.
Out: the first task for the tables of that mode; or None, and the body is then interpreted.

Read `clauses.py` first. It takes a body through these files in turn:

    normal_form.py   the body as clauses, each a plain list of subgoals
    modes.py         whether the call, and all that it calls, can be compiled
    recursion.py     which recursive calls are evaluated semi-naively, and which are tail calls
    subgoals.py      each subgoal as a goal for the planner, from `goals.py` or `plan/goals.py`
    endings.py       what a clause does with each solution
    routines.py      a plan as a generator function
    running.py       those generators as the scheduler's tasks
"""
