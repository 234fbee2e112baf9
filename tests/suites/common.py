"""What the two translators share: tokens, and the case that they make."""

import re
from collections.abc import Callable
from dataclasses import dataclass


class Unsayable(Exception):
    """The case uses something that the rule language cannot say. The text names its kind."""


@dataclass
class Case:
    events: dict[str, list[str]]
    """For each event, the types of its fields f0, f1, ..."""
    checks: list[str]
    """Each is the `f` of a rule `always f`."""
    trace: list[dict]
    violating_lines: set[int]


class Tokens:
    def __init__(self, text: str, signs: str) -> None:
        self.rest = re.findall(rf'"[^"]*"|{signs}|\d+\.\d*(?:e[+-]?\d+)?|\w+|\S', text)[::-1]

    def peek(self, ahead: int = 0) -> str:
        return self.rest[-1 - ahead] if ahead < len(self.rest) else ""

    def take(self, expected: str | None = None) -> str:
        if not self.rest or expected not in (None, self.peek()):
            raise SyntaxError(f"expected {expected}, found {self.rest[::-1][:8]}")
        return self.rest.pop()

    def eat(self, *choices: str) -> str:
        return self.take() if self.peek() in choices else ""

    def bracketed(self, item: Callable[[], str]) -> list:
        """`(a, b, ...)`, if it comes next."""
        items = []
        if self.eat("("):
            while not self.eat(")"):
                items.append(item())
                self.eat(",")
        return items


def atom(event: str, arguments: list[str | None]) -> str:
    conditions = [f"f{at} == {term}" for at, term in enumerate(arguments) if term is not None]
    return f"{event}({', '.join(conditions)})"


def fact(values: list) -> dict:
    return {f"f{at}": value for at, value in enumerate(values)}
