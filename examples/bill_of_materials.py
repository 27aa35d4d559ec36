"""What a product costs, and whether it can be built, from a bill of materials in dataclasses."""

from dataclasses import dataclass

from kanren import conde, run, var

from kanren_stable import Program, defineo, domaino, forallo, fresh, sum_of


@dataclass(frozen=True)
class Part:
    name: str
    #: What the part costs besides its components.
    price: int
    in_stock: bool = False


@dataclass(frozen=True)
class Line:
    whole: Part
    quantity: int
    part: Part


bicycle, wheel, frame = Part("bicycle", 40), Part("wheel", 10), Part("frame", 60)
spoke, rim, tube = Part("spoke", 1, True), Part("rim", 15, True), Part("tube", 12)
PARTS = [bicycle, wheel, frame, spoke, rim, tube]
LINES = [
    Line(bicycle, 2, wheel),
    Line(bicycle, 1, frame),
    Line(wheel, 32, spoke),
    Line(wheel, 1, rim),
    Line(frame, 4, tube),
]

with Program():

    @defineo
    def needs(whole, quantity, part):
        return fresh(
            lambda x: (domaino(x, LINES), whole == x.whole, quantity == x.quantity, part == x.part)
        )

    @defineo
    def cost(whole, total):
        def component(amount, part):
            return fresh(lambda n, c: (needs(whole, n, part), cost(part, c), amount == n * c))

        return domaino(whole, PARTS), total == whole.price + sum_of(component)

    @defineo
    def available(whole):
        assembled = fresh(lambda n, part: needs(whole, n, part))
        complete = forallo(lambda n, part: ([needs(whole, n, part)], [available(part)]))
        return domaino(whole, PARTS), conde([whole.in_stock], [assembled, complete])


def main():
    part, total = var(), var()
    ready = run(0, part, available(part))
    for each, price in sorted(run(0, (part, total), cost(part, total)), key=lambda row: -row[1]):
        print(f"{each.name:8}{price:4}", "available" if each in ready else "missing")


if __name__ == "__main__":
    main()
