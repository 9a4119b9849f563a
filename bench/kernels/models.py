"""Models with match: a turtle that follows commands, and changes itself through `self`."""

from dataclasses import dataclass


@dataclass(slots=True)
class Point:
    x: int
    y: int


@dataclass(slots=True)
class Turn:
    pass


@dataclass(slots=True)
class Forward:
    distance: int


@dataclass(slots=True)
class Jump:
    x: int
    y: int


Command = Turn | Forward | Jump


@dataclass(slots=True)
class Turtle:
    at: Point
    heading: int
    trail: list[int]

    def obey(self, command: Command) -> None:
        match command:
            case Turn():
                self.heading = -self.heading
            case Forward(distance):
                self.at = Point(self.at.x + distance * self.heading, self.at.y + 1)
            case Jump(x, y):
                self.trail.append(self.at.x)
                self.at = Point(x, self.at.y + y)


def command(n: int) -> Command:
    match n % 5:
        case 0:
            return Turn()
        case 1:
            return Jump(n % 17, n % 3)
        case _:
            return Forward(n % 11)


def main() -> None:
    turtle = Turtle(Point(0, 0), 1, [])
    for n in range(300000):
        turtle.obey(command(n))
    assert turtle.at.y + sum(turtle.trail) == 720018


main()
