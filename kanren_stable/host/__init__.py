"""All that depends on the insides of kanren, of Python or of another library.

kanren's goals and states, Python's frames and users' objects come in. Plain facts about them go
out, so that no other folder has to look inside one. Importing this package checks that kanren and
Python are as it assumes, and then repairs kanren. Read `assumptions.py` first, then `repairs.py`.

- kanren: `closures.py` (its goals), `states.py`, `variables.py` and `reading.py` (its facts).
- The stack: `frames.py` (queries and users' lines), `usage.py` (bytecode), `executions.py` (cells).
- Users' objects: `classes.py`, `holders.py`, `iterators.py` and `foreign.py` (NumPy and pandas).
- The process: `locks.py` (threads and forks), `signals.py` and `collector.py`.
"""

try:
    import kanren.constraints
    import kanren.core  # noqa: F401
    import unification.more  # noqa: F401
except ImportError as error:
    raise ImportError(
        "kanren_stable needs the distributions miniKanren and logical-unification. Those named "
        "kanren and unification are older projects that install packages of the same names. Run: "
        "pip uninstall kanren unification && "
        "pip install --force-reinstall miniKanren logical-unification"
    ) from error

try:
    from .assumptions import check_assumptions
    from .repairs import repair

    check_assumptions()
except (AttributeError, ImportError, LookupError, TypeError, ValueError) as error:
    raise ImportError(
        f"kanren_stable cannot work with this kanren or this Python: {error}. It reads kanren's "
        "closures and frames, and is tested on CPython 3.10 to 3.13 with these versions: "
        'pip install "miniKanren==1.0.5" "logical-unification==0.4.7"'
    ) from error

repair()
