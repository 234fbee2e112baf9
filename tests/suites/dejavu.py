"""Translates DejaVu's test cases: first-order past-time formulas over CSV logs."""

import csv
import itertools
import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from common import Case, Tokens, Unsayable, atom, fact

QUANTIFIERS = ("Forall", "Exists", "forall", "exists")
RELATIONS = {"=": "==", "<": "<", "<=": "<=", ">": ">", ">=": ">="}


class Parser:
    """Gives nested tuples. A quantifier reaches as far right as it can."""

    def __init__(self, text: str) -> None:
        text = re.sub(r"//.*|/\*[\s\S]*?\*/", "", text)
        self.tokens = Tokens(text, r"<->|->|:=|<=|>=|\d+(?=\.)")
        self.properties, self.macros = [], {}
        while self.tokens.peek():
            self.declaration()

    def declaration(self) -> None:
        tokens = self.tokens
        if tokens.eat("prop"):
            tokens.take(), tokens.take(":")
            self.properties.append(self.formula())
            return
        tokens.eat("pred", "preds", "event", "events", "where", ",")
        name, parameters = tokens.take(), tokens.bracketed(tokens.take)
        if tokens.eat("=", ":="):
            self.macros[name] = (parameters, self.formula())

    def formula(self) -> tuple:
        left = self.chain("|", "or", lambda: self.chain("&", "and", self.since))
        sign = self.tokens.eat("->", "<->")
        return ({"->": "implies", "<->": "iff"}[sign], left, self.formula()) if sign else left

    def chain(self, sign: str, word: str, part: Callable[[], tuple]) -> tuple:
        left = part()
        while self.tokens.eat(sign):
            left = (word, left, part())
        return left

    def since(self) -> tuple:
        left = self.operand()
        while kind := self.tokens.eat("S", "Z"):
            left = (kind, self.bound(), left, self.operand())
        return left

    def bound(self) -> tuple[str, int] | None:
        if self.tokens.peek() != "[" or self.tokens.peek(1) not in ("<=", ">"):
            return None
        _, sign, limit, _ = (self.tokens.take() for _ in range(4))
        return sign, int(limit)

    def operand(self) -> tuple:
        tokens = self.tokens
        word = tokens.take()
        if word in QUANTIFIERS:
            name, _ = tokens.take(), tokens.take(".")
            return (word, name, self.formula())
        if word in ("!", "@", "P", "H"):
            return (word, self.bound(), self.operand())
        if word == "[":
            start, _, end, _ = self.formula(), tokens.take(","), self.formula(), tokens.take(")")
            return ("S", None, ("!", None, end), start)
        if word == "(":
            inner, _ = self.formula(), tokens.take(")")
            return inner
        if word in ("true", "false"):
            return (word,)
        if sign := tokens.eat(*RELATIONS):
            return ("compare", sign, word, tokens.take())
        return ("call", word, tokens.bracketed(tokens.take))


class Translator:
    def __init__(self, macros: dict) -> None:
        self.macros, self.fresh = macros, itertools.count()
        self.arities, self.places = {}, defaultdict(set)
        self.alike = []

    def text(self, node: tuple, scope: dict, calls: tuple = ()) -> str:
        def inner(part: tuple) -> str:
            return f"({self.text(part, scope, calls)})"

        match node:
            case ("true" | "false" as truth,):
                return truth
            case ("and" | "or" | "implies" | "iff" as word, left, right):
                return f"{inner(left)} {word} {inner(right)}"
            case ("S", bound, left, right):
                return f"{inner(left)} since{window(bound)} {inner(right)}"
            case ("Z", (_, limit), left, right):
                # Like `since`, but the right side must hold at an earlier message.
                then = f"$t{next(self.fresh)}"
                begun = f"{inner(left)} since ({inner(right)} and tick(@time == {then}))"
                recent = f"tick(@time <= {then} + {limit})"
                return f"exists {then}: {recent} and {inner(left)} and previous ({begun})"
            case ("!" | "@" | "P" | "H" as sign, bound, part):
                word = {"!": "not", "@": "previous", "P": "once", "H": "historically"}[sign]
                return f"{word}{window(bound)} {inner(part)}"
            case ("compare", sign, left, right):
                left, right = scope.get(left, left), scope.get(right, right)
                self.alike.append((left, right))
                return f"{left} {RELATIONS[sign]} {right}"
            case ("call", name, arguments):
                return self.call(name, [scope.get(it, it) for it in arguments], calls)
            case (quantifier, name, body):
                variable = f"${name}_{next(self.fresh)}"
                body = self.text(body, scope | {name: variable}, calls)
                if quantifier.islower():
                    seen = " or ".join(sorted(self.places[variable])) or "false"
                    link = "implies" if quantifier == "forall" else "and"
                    body = f"once ({seen}) {link} ({body})"
                return f"{quantifier.lower()} {variable}: {body}"

    def call(self, name: str, arguments: list[str], calls: tuple) -> str:
        if name in calls:
            raise Unsayable("recursive definitions")
        if name in self.macros:
            parameters, body = self.macros[name]
            return self.text(body, dict(zip(parameters, arguments, strict=True)), (*calls, name))
        event = f"{name}_{len(arguments)}"
        self.arities[event] = len(arguments)
        for at, term in enumerate(arguments):
            self.alike.append(((event, at), term))
            self.places[term].add(atom(event, [None] * at + [term]))
        return atom(event, arguments)

    def types(self, rows: list[tuple[str, list[str]]]) -> dict[str, list[str]]:
        """A field is an int, unless it is compared with something that holds other text."""
        texts = {term for pair in self.alike for term in pair if term[0] == '"'}
        for event, values in rows:
            texts |= {(event, at) for at, it in enumerate(values) if not re.fullmatch(r"-?\d+", it)}
        while more := {it for pair in self.alike if texts & {*pair} for it in pair} - texts:
            texts |= more
        return {
            event: ["string" if (event, at) in texts else "int" for at in range(arity)]
            for event, arity in self.arities.items()
        }


def window(bound: tuple[str, int] | None) -> str:
    if bound is None:
        return ""
    return f"[0, {bound[1]}ms]" if bound[0] == "<=" else f"[{bound[1] + 1}ms, *]"


def translate(folder: Path, case: dict) -> Case:
    spec = Parser((folder / case["spec"]).read_text())
    translator = Translator(spec.macros)
    # DejaVu judges the events that came. Unguarded, a rule is also broken by what must follow.
    checks = [f"tick implies ({translator.text(formula, {})})" for formula in spec.properties]
    rows, trace = [], []
    for row in filter(None, csv.reader((folder / case["log"]).read_text().splitlines())):
        name, *values = (cell.strip() for cell in row)
        time = int(values.pop()) if case["timed"] else 0
        if trace and time < trace[-1]["time"]:
            raise Unsayable("a log whose time goes back")
        rows.append((f"{name}_{len(values)}", values))
        trace.append({"time": time, "events": {"tick": {}, rows[-1][0]: fact(values)}})
    return Case(translator.types(rows), checks, trace, set(case["violations"]))
