"""Integer loops: Collatz lengths and a modular hash."""


def collatz_total(limit: int) -> int:
    total = 0
    for start in range(1, limit):
        n = start
        while n != 1:
            if n % 2 == 0:
                n = n // 2
            else:
                n = 3 * n + 1
            total += 1
    return total


def mixed(size: int) -> int:
    state = 7
    for row in range(size):
        for column in range(size):
            state = (state * 31 + (row ^ column)) % 1000003
    return state


assert collatz_total(30000) + mixed(1000) == 3112264
