"""Calls: recursion, and a function passed as a value."""

from collections.abc import Callable


def fibonacci(n: int) -> int:
    if n < 2:
        return n
    return fibonacci(n - 1) + fibonacci(n - 2)


def takeuchi(x: int, y: int, z: int) -> int:
    if y >= x:
        return z
    return takeuchi(takeuchi(x - 1, y, z), takeuchi(y - 1, z, x), takeuchi(z - 1, x, y))


def step(n: int) -> int:
    return (n * 5 + 1) % 9973


def repeat(function: Callable[[int], int], times: int) -> int:
    n = 0
    for _ in range(times):
        n = function(n)
    return n


assert fibonacci(30) + takeuchi(24, 16, 8) + repeat(step, 1000000) == 836675
