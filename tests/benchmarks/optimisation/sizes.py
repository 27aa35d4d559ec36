"""What all sides of a row share."""

#: The seconds after which a side gives its best so far.
TIMEOUT = 10
NURSES, DAYS = range(20), range(28)
#: The nurses for the early, the late and the night shift.
NEED = [5, 4, 3]
#: Each shift outside LOW..HIGH, and each night over NIGHTS, costs UNFAIR.
LOW, HIGH, NIGHTS, UNFAIR = 16, 17, 5, 3
