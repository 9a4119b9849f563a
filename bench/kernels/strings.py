"""Strings: formatting, appending, splitting, scanning and counting words."""


def report(lines: int) -> str:
    text = ""
    for n in range(lines):
        text += f"item{n % 977},{n * 7},note {n % 13} of many\n"
    return text


def words_score(text: str) -> int:
    seen: dict[str, int] = {}
    for line in text.strip().split("\n"):
        fields = line.split(",")
        name = fields[0].upper() + "/" + fields[2].replace(" ", "_")[:7]
        if name in seen:
            seen[name] += int(fields[1])
        else:
            seen[name] = int(fields[1])
    return len("+".join(sorted(seen.keys()))) + max(seen.values())


def vowels(text: str) -> int:
    count = 0
    for character in text:
        if character == "a" or character == "e" or character == "o":
            count += 1
    return count


def main() -> None:
    text = report(125000)
    assert words_score(text) + vowels(text) == 5575900


main()
