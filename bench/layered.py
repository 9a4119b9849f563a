#!/usr/bin/env python3
"""Write a suite shaped like an application, in Incan, Python, Go or JavaScript.

    layered.py incan DIR 300              300 modules, 1,200 test cases
    layered.py incan DIR 300 --edit leaf  one module's function changes
    layered.py incan DIR 300 --edit core  a function changes that half of the cases reach

Each module has a model that adopts a trait, two functions, and a rule that a decorator puts in a shared registry. Ten
modules form a part, whose facade re-exports them. `api` re-exports every part, and the tests import only that. A
module has four tests, and one of them calls a flow that uses a third of all modules.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from generate import Edit, Suite, command_line, new_salt, write, write_manifest

MODULES_PER_PART = 10
FLOWS = 3
TESTS_PER_MODULE = 4
INPUT = 12
MODULUS = 1009


class File(NamedTuple):
    path: str
    text: str


class Check(NamedTuple):
    """One test: `function(INPUT)` must give `want`."""

    name: str
    function: str
    want: int


@dataclass(frozen=True)
class Module:
    number: int

    @property
    def name(self) -> str:
        return f"m{self.number}"

    @property
    def part(self) -> str:
        return f"part{self.number // MODULES_PER_PART}"

    @property
    def rate(self) -> int:
        return self.number % 7 + 2

    @property
    def weight(self) -> int:
        return self.number % 5 + 1

    @property
    def flow(self) -> int:
        return self.number % FLOWS

    @property
    def functions(self) -> list[str]:
        return [f"{self.name}_{role}" for role in ("scale", "basket", "rule")]

    @property
    def scaled(self) -> int:
        return INPUT * self.rate % MODULUS

    def checks(self, modules: list["Module"]) -> list[Check]:
        scale, basket, rule = self.functions
        prices = [count * INPUT + self.rate for count in range(3)]
        flow = sum(other.scaled for other in modules if other.flow == self.flow)
        return [
            Check(scale, scale, self.scaled),
            Check(basket, basket, sum(price + price // 5 for price in prices)),
            Check(rule, rule, INPUT * self.weight),
            Check(f"{self.name}_flow", f"flow{self.flow}", flow),
        ]


def parts(modules: list[Module]) -> dict[str, list[Module]]:
    starts = range(0, len(modules), MODULES_PER_PART)
    return {modules[start].part: modules[start : start + MODULES_PER_PART] for start in starts}


def exports(modules: list[Module]) -> list[str]:
    return [function for module in modules for function in module.functions]


def flows(modules: list[Module]) -> dict[str, list[Module]]:
    return {f"flow{flow}": [module for module in modules if module.flow == flow] for flow in range(FLOWS)}


class Incan:
    """The suite's files in Incan. A `salt` changes a function's text but not its result."""

    extension = "incn"
    facade = "mod"
    pub = "pub "
    mut = "mut "

    def pricing(self, salt: int) -> File:
        return File(
            "src/pricing.incn",
            f"""\
pub trait Priced:
    def price(self) -> int: ...

    def taxed(self) -> int:
        return self.price() + self.price() // 5


pub def wrapped(n: int) -> int:
    pad = {salt}
    return (n + pad - pad) % {MODULUS}


pub def total_of[T with Priced](items: list[T]) -> int:
    mut total = 0
    for item in items:
        total += item.taxed()
    return total
""",
        )

    def registry(self) -> File:
        return File(
            "src/registry.incn",
            """\
model Rule:
    name: str
    weight: int


static rules: list[Rule] = []


pub def register[F](name: str, weight: int) -> (F) -> F:
    rules.append(Rule(name=name, weight=weight))
    return (function) => function


pub def weight_of(name: str) -> int:
    for rule in rules:
        if rule.name == name:
            return rule.weight
    return 0
""",
        )

    def model(self, module: Module) -> str:
        return f"""\
const RATE: int = {module.rate}


pub model Item{module.number} with Priced:
    pub count: int
    pub unit: int
"""

    def module(self, module: Module, salt: int) -> File:
        scale, basket, rule = module.functions
        return File(
            f"src/{module.part}/{module.name}.{self.extension}",
            f"""\
from pricing import Priced, total_of, wrapped
from registry import register, weight_of

{self.model(module)}
    def price(self) -> int:
        return self.count * self.unit + RATE


{self.pub}def {scale}(n: int) -> int:
    pad = {salt}
    return wrapped(n * RATE + pad - pad)


{self.pub}def {basket}(n: int) -> int:
    return total_of([Item{module.number}(count=count, unit=n) for count in range(3)])


@register("{module.name}", {module.weight})
{self.pub}def {rule}(n: int) -> int:
    return n * weight_of("{module.name}")
""",
        )

    def facades(self, modules: list[Module]) -> Iterator[File]:
        api = f"{self.pub}from flows import {', '.join(flows(modules))}\n"
        for part, members in parts(modules).items():
            lines = [f"{self.pub}from {part}.{one.name} import {', '.join(one.functions)}\n" for one in members]
            yield File(f"src/{part}/{self.facade}.{self.extension}", "".join(lines))
            api += f"{self.pub}from {part} import {', '.join(exports(members))}\n"
        yield File(f"src/api.{self.extension}", api)

    def flows(self, modules: list[Module]) -> File:
        text = "".join(
            f"from {part} import {', '.join(one.functions[0] for one in members)}\n"
            for part, members in parts(modules).items()
        )
        for flow, members in flows(modules).items():
            steps = "".join(f"    total += {one.functions[0]}(n)\n" for one in members)
            text += f"\n\n{self.pub}def {flow}(n: int) -> int:\n    {self.mut}total = 0\n{steps}    return total\n"
        return File(f"src/flows.{self.extension}", text)

    def tests(self, module: Module, checks: list[Check]) -> File:
        text = f"from api import {', '.join(check.function for check in checks)}\n"
        for check in checks:
            text += f"\n\ndef test_{check.name}() -> None:\n    assert {check.function}({INPUT}) == {check.want}\n"
        return File(f"tests/test_{module.name}.{self.extension}", text)


class Python(Incan):
    """Most of its files differ from Incan's only in these words."""

    extension = "py"
    facade = "__init__"
    pub = ""
    mut = ""

    def pricing(self, salt: int) -> File:
        return File(
            "src/pricing.py",
            f"""\
class Priced:
    def taxed(self):
        return self.price() + self.price() // 5


def wrapped(n):
    pad = {salt}
    return (n + pad - pad) % {MODULUS}


def total_of(items):
    return sum(item.taxed() for item in items)
""",
        )

    def registry(self) -> File:
        return File(
            "src/registry.py",
            """\
rules = []


def register(name, weight):
    rules.append((name, weight))
    return lambda function: function


def weight_of(name):
    return next((weight for known, weight in rules if known == name), 0)
""",
        )

    def model(self, module: Module) -> str:
        return f"""\
RATE = {module.rate}


class Item{module.number}(Priced):
    def __init__(self, count, unit):
        self.count = count
        self.unit = unit
"""


class JavaScript:
    def pricing(self, salt: int) -> File:
        return File(
            "src/pricing.js",
            f"""\
export class Priced {{
  taxed() {{
    return this.price() + Math.floor(this.price() / 5);
  }}
}}

export function wrapped(n) {{
  const pad = {salt};
  return (n + pad - pad) % {MODULUS};
}}

export function total_of(items) {{
  return items.reduce((total, item) => total + item.taxed(), 0);
}}
""",
        )

    def registry(self) -> File:
        return File(
            "src/registry.js",
            """\
const rules = [];

export function register(name, weight) {
  rules.push({ name, weight });
  return (rule) => rule;
}

export function weight_of(name) {
  return rules.find((rule) => rule.name === name)?.weight ?? 0;
}
""",
        )

    def module(self, module: Module, salt: int) -> File:
        scale, basket, rule = module.functions
        return File(
            f"src/{module.part}/{module.name}.js",
            f"""\
import {{ Priced, total_of, wrapped }} from "../pricing.js";
import {{ register, weight_of }} from "../registry.js";

const RATE = {module.rate};

export class Item{module.number} extends Priced {{
  constructor(count, unit) {{
    super();
    this.count = count;
    this.unit = unit;
  }}

  price() {{
    return this.count * this.unit + RATE;
  }}
}}

export function {scale}(n) {{
  const pad = {salt};
  return wrapped(n * RATE + pad - pad);
}}

export function {basket}(n) {{
  return total_of([0, 1, 2].map((count) => new Item{module.number}(count, n)));
}}

export const {rule} = register("{module.name}", {module.weight})((n) => n * weight_of("{module.name}"));
""",
        )

    def facades(self, modules: list[Module]) -> Iterator[File]:
        api = f'export {{ {", ".join(flows(modules))} }} from "./flows.js";\n'
        for part, members in parts(modules).items():
            lines = [f'export {{ {", ".join(one.functions)} }} from "./{one.name}.js";\n' for one in members]
            yield File(f"src/{part}/index.js", "".join(lines))
            api += f'export {{ {", ".join(exports(members))} }} from "./{part}/index.js";\n'
        yield File("src/api.js", api)

    def flows(self, modules: list[Module]) -> File:
        text = "".join(
            f'import {{ {", ".join(one.functions[0] for one in members)} }} from "./{part}/index.js";\n'
            for part, members in parts(modules).items()
        )
        for flow, members in flows(modules).items():
            steps = "".join(f"  total += {one.functions[0]}(n);\n" for one in members)
            text += f"\nexport function {flow}(n) {{\n  let total = 0;\n{steps}  return total;\n}}\n"
        return File("src/flows.js", text)

    def tests(self, module: Module, checks: list[Check]) -> File:
        text = 'import { expect, test } from "bun:test";\n'
        text += f'import {{ {", ".join(check.function for check in checks)} }} from "../src/api.js";\n\n'
        for check in checks:
            text += f'test("{check.name}", () => expect({check.function}({INPUT})).toBe({check.want}));\n'
        return File(f"tests/{module.name}.test.js", text)


class Go:
    """A part is one package, as is usual in Go, so it needs no facade of its own."""

    def pricing(self, salt: int) -> File:
        return File(
            "pricing/pricing.go",
            f"""\
package pricing

type Priced interface{{ Price() int }}

func Wrapped(n int) int {{
	pad := {salt}
	return (n + pad - pad) % {MODULUS}
}}

func TotalOf(items []Priced) int {{
	total := 0
	for _, item := range items {{
		total += item.Price() + item.Price()/5
	}}
	return total
}}
""",
        )

    def registry(self) -> File:
        return File(
            "registry/registry.go",
            """\
package registry

type rule struct {
	name   string
	weight int
}

var rules []rule

func Register(name string, weight int, function func(int) int) func(int) int {
	rules = append(rules, rule{name, weight})
	return function
}

func WeightOf(name string) int {
	for _, known := range rules {
		if known.name == name {
			return known.weight
		}
	}
	return 0
}
""",
        )

    def module(self, module: Module, salt: int) -> File:
        scale, basket, rule = (function.capitalize() for function in module.functions)
        item = f"Item{module.number}"
        return File(
            f"{module.part}/{module.name}.go",
            f"""\
package {module.part}

import (
	"bench/pricing"
	"bench/registry"
)

const rate{module.number} = {module.rate}

type {item} struct{{ Count, Unit int }}

func (item {item}) Price() int {{ return item.Count*item.Unit + rate{module.number} }}

func {scale}(n int) int {{
	pad := {salt}
	return pricing.Wrapped(n*rate{module.number} + pad - pad)
}}

func {basket}(n int) int {{
	return pricing.TotalOf([]pricing.Priced{{{item}{{0, n}}, {item}{{1, n}}, {item}{{2, n}}}})
}}

var {rule} = registry.Register("{module.name}", {module.weight}, func(n int) int {{
	return n * registry.WeightOf("{module.name}")
}})
""",
        )

    def imports(self, modules: list[Module]) -> str:
        return "".join(f'import "bench/{part}"\n' for part in parts(modules))

    def facades(self, modules: list[Module]) -> Iterator[File]:
        homes = {function: module.part for module in modules for function in module.functions}
        homes |= dict.fromkeys(flows(modules), "flows")
        lines = [f"var {name.capitalize()} = {home}.{name.capitalize()}\n" for name, home in homes.items()]
        yield File("api/api.go", f'package api\n\nimport "bench/flows"\n{self.imports(modules)}\n{"".join(lines)}')

    def flows(self, modules: list[Module]) -> File:
        text = f"package flows\n\n{self.imports(modules)}"
        for flow, members in flows(modules).items():
            steps = "".join(f"\ttotal += {one.part}.{one.functions[0].capitalize()}(n)\n" for one in members)
            text += f"\nfunc {flow.capitalize()}(n int) int {{\n\ttotal := 0\n{steps}\treturn total\n}}\n"
        return File("flows/flows.go", text)

    def tests(self, module: Module, checks: list[Check]) -> File:
        text = f'package {module.part}_test\n\nimport "bench/api"\nimport "testing"\n'
        for check in checks:
            text += (
                f"\nfunc Test{check.name.capitalize()}(t *testing.T) {{\n"
                f"\tif api.{check.function.capitalize()}({INPUT}) != {check.want} {{\n\t\tt.Fail()\n\t}}\n}}\n"
            )
        return File(f"{module.part}/{module.name}_test.go", text)


LANGUAGES: dict[str, Incan | JavaScript | Go] = {"incan": Incan(), "python": Python(), "js": JavaScript(), "go": Go()}


@dataclass(frozen=True)
class LayeredSuite(Suite):
    """Its number of modules is rounded up to whole parts."""

    cases_per_go_package: ClassVar[int] = MODULES_PER_PART * TESTS_PER_MODULE
    shares_state: ClassVar[bool] = True

    @property
    def members(self) -> list[Module]:
        return [Module(number) for number in range(self.modules + -self.modules % MODULES_PER_PART)]

    @property
    def cases(self) -> int:
        return len(self.members) * TESTS_PER_MODULE

    def save(self, file: File) -> None:
        write(self.root / file.path, file.text)

    def write(self) -> None:
        language = LANGUAGES[self.language]
        modules = self.members
        write_manifest(self.language, self.root)
        for file in (language.pricing(1), language.registry(), language.flows(modules), *language.facades(modules)):
            self.save(file)
        for module in modules:
            self.save(language.module(module, 1))
            self.save(language.tests(module, module.checks(modules)))

    def edit(self, kind: Edit) -> int:
        language = LANGUAGES[self.language]
        modules = self.members
        if kind == "core":
            self.save(language.pricing(new_salt()))
            # Each module's tests of its `scale` and of its flow.
            return 2 * len(modules)
        self.save(language.module(modules[-1], new_salt()))
        return 1 + sum(module.flow == modules[-1].flow for module in modules)


if __name__ == "__main__":
    command_line(LayeredSuite, __doc__)
