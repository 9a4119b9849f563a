"""Lists and dicts: a sieve, a table of paths, and counting."""


def primes_below(limit: int) -> list[int]:
    composite = [False] * limit
    primes: list[int] = []
    for n in range(2, limit):
        if not composite[n]:
            primes.append(n)
            for multiple in range(n * n, limit, n):
                composite[multiple] = True
    return primes


def paths(size: int) -> int:
    grid = [[1] * size for _ in range(size)]
    for row in range(1, size):
        for column in range(1, size):
            grid[row][column] = (grid[row - 1][column] + grid[row][column - 1]) % 1000003
    return grid[-1][-1]


def commonest(items: list[int], rounds: int) -> int:
    counts: dict[int, int] = {}
    for shift in range(rounds):
        for item in items:
            key = (item * item + shift) % 5003
            if key in counts:
                counts[key] += 1
            else:
                counts[key] = 1
    return max(counts.values())


def main() -> None:
    primes = primes_below(800000)
    gaps = sorted([primes[at] - primes[at - 1] for at in range(1, len(primes))])
    assert gaps[-1] + paths(700) + commonest(primes, 15) == 310806


main()
