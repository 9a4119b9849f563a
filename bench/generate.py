#!/usr/bin/env python3
"""Write the benchmark suite in Incan, Python, Go or JavaScript: the same modules, calls and tests in each.

    generate.py incan DIR 500             500 modules, 10,000 test cases
    generate.py incan DIR 500 --edit leaf one function changes; 2 cases reach it
    generate.py incan DIR 500 --edit core one function changes; a tenth of the cases reach it

Modules form a tree. Each has ten functions, and each function calls its namesake in the parent
module. Every function has two cases. An edit is new each time and keeps every test passing.
"""

import argparse
import time
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple, get_args

Edit = Literal["leaf", "core"]

FUNCTIONS = 10
INPUTS = (7, 12)
CASES_PER_MODULE = FUNCTIONS * len(INPUTS)
TEST_LIBRARY = {
    "incan": "from std.testing import parametrize\n",
    "python": "from pytest import mark\n",
    "js": 'import { expect, test } from "bun:test";\n',
}


def parent(module: int) -> int:
    return (module - 1) // 4


def expected(module: int, function: int, n: int) -> int:
    total = sum((i * (module + 3) + function) % 11 for i in range(n))
    return total + (expected(parent(module), function, n) if module else 0)


def imports(language: str, names: str, module: str, folder: str) -> str:
    if language == "js":
        return f'import {{ {names} }} from "{folder}/{module}.js";\n'
    return f"from {module} import {names}\n"


def source(language: str, module: int, salt: int = 1) -> str:
    """One module; `salt` changes the first function's text but not its result."""
    up = parent(module)
    if language == "go":
        text = f"package m{module}\n" + (f'\nimport "bench/m{up}"\n' if module else "")
    else:
        names = ", ".join(f"m{up}_f{f}" for f in range(FUNCTIONS))
        text = imports(language, names, f"m{up}", ".") if module else ""
    for f in range(FUNCTIONS):
        pad, step = (salt if f == 0 else 1), f"(i * {module + 3} + {f}) % 11"
        if language == "go":
            rest = f" + m{up}.F{f}(n)" if module else ""
            text += (
                f"\nfunc F{f}(n int) int {{\n\tpad := {pad}\n\ttotal := pad\n"
                f"\tfor i := 0; i < n; i++ {{\n\t\ttotal += {step}\n\t}}\n\treturn total - pad{rest}\n}}\n"
            )
            continue
        rest = f" + m{up}_f{f}(n)" if module else ""
        if language == "js":
            text += (
                f"\nexport function m{module}_f{f}(n) {{\n  const pad = {pad};\n  let total = pad;\n"
                f"  for (let i = 0; i < n; i++) total += {step};\n  return total - pad{rest};\n}}\n"
            )
        else:
            pub, mut = ("pub ", "mut ") if language == "incan" else ("", "")
            text += (
                f"\n\n{pub}def m{module}_f{f}(n: int) -> int:\n    pad = {pad}\n    {mut}total = pad\n"
                f"    for i in range(n):\n        total += {step}\n    return total - pad{rest}\n"
            )
    return text


def tests(language: str, module: int) -> str:
    if language == "go":
        text = f'package m{module}\n\nimport "testing"\n'
        for f in range(FUNCTIONS):
            for n in INPUTS:
                text += (
                    f"\nfunc TestF{f}N{n}(t *testing.T) {{\n"
                    f"\tif F{f}({n}) != {expected(module, f, n)} {{\n\t\tt.Fail()\n\t}}\n}}\n"
                )
        return text
    names = ", ".join(f"m{module}_f{f}" for f in range(FUNCTIONS))
    text = TEST_LIBRARY[language] + imports(language, names, f"m{module}", "../src")
    for f in range(FUNCTIONS):
        name, cases = f"m{module}_f{f}", [(n, expected(module, f, n)) for n in INPUTS]
        if language == "js":
            text += "".join(f'test("{name} {n}", () => expect({name}({n})).toBe({want}));\n' for n, want in cases)
        else:
            decorator = "parametrize" if language == "incan" else "mark.parametrize"
            text += (
                f'\n\n@{decorator}("n, want", {cases})\n'
                f"def test_{name}(n: int, want: int) -> None:\n    assert {name}(n) == want\n"
            )
    return text


class Layout(NamedTuple):
    source: str
    test: str
    manifest_path: str
    manifest: str


LAYOUTS = {
    "incan": Layout(
        "src/m{0}.incn", "tests/test_m{0}.incn", "incan.toml", '[project]\nname = "bench"\nversion = "0.1.0"\n'
    ),
    "python": Layout("src/m{0}.py", "tests/test_m{0}.py", "pytest.ini", "[pytest]\npythonpath = src\n"),
    "go": Layout("m{0}/m.go", "m{0}/m_test.go", "go.mod", "module bench\n\ngo 1.19\n"),
    "js": Layout("src/m{0}.js", "tests/m{0}.test.js", "package.json", '{"type": "module"}\n'),
}


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def write_manifest(language: str, root: Path) -> None:
    write(root / LAYOUTS[language].manifest_path, LAYOUTS[language].manifest)


def new_salt() -> int:
    return time.time_ns() // 1000 % 10**9


@dataclass(frozen=True)
class Suite:
    cases_per_go_package: ClassVar[int] = CASES_PER_MODULE
    shares_state: ClassVar[bool] = False
    """Whether cases that an edit does not reach may have to run with those that it does."""

    language: str
    root: Path
    modules: int

    @property
    def cases(self) -> int:
        return self.modules * CASES_PER_MODULE

    def write(self) -> None:
        layout = LAYOUTS[self.language]
        write_manifest(self.language, self.root)
        for module in range(self.modules):
            write(self.root / layout.source.format(module), source(self.language, module))
            write(self.root / layout.test.format(module), tests(self.language, module))

    def edit(self, kind: Edit) -> int:
        """Change one function, and return how many cases reach it."""
        module = self.modules - 1 if kind == "leaf" else 0
        write(self.root / LAYOUTS[self.language].source.format(module), source(self.language, module, new_salt()))
        return len(INPUTS) * (1 if kind == "leaf" else self.modules)


def command_line(shape: type[Suite], usage: str | None) -> None:
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("language", choices=LAYOUTS)
    parser.add_argument("dir", type=Path)
    parser.add_argument("modules", type=int)
    parser.add_argument("--edit", choices=get_args(Edit))
    args = parser.parse_args()
    suite = shape(args.language, args.dir, args.modules)
    if args.edit:
        suite.edit(args.edit)
    else:
        suite.write()


if __name__ == "__main__":
    command_line(Suite, __doc__)
