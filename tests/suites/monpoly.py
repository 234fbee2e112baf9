"""Translates MonPoly's test cases: metric first-order formulas, with the tuples that satisfy them.

The expected tuples become facts, and the rule says that the formula holds for exactly those.
"""

import itertools
import re
from pathlib import Path

from common import Case, Tokens, Unsayable, atom, fact

TYPES = {"int": "int", "float": "decimal", "string": "string"}
PREFIXES = {
    "PREVIOUS": "previous",
    "PREV": "previous",
    "NEXT": "next",
    "ONCE": "once",
    "EVENTUALLY": "eventually",
    "ALWAYS": "always",
    "PAST_ALWAYS": "historically",
}
RELATIONS = {"=": "==", "<": "<", "<=": "<=", ">": ">", ">=": ">="}
LEVELS = [{"EQUIV": "iff"}, {"IMPLIES": "implies"}, {"OR": "or"}, {"AND": "and"}]
CUT_OUT = {
    r"MATCHES|\b(i2s|s2i|f2s|s2f)\b": "regular expressions and conversions to or from text",
    r"\bMED\b": "the median",
    "/": "division",
    r"(MIN|MAX) x.*W\(": "the order of strings",
    r"NEXT\[10000d": "the time point that MonPoly adds at infinity",
}


class Translator:
    """Translates as it parses. A `LET` is parsed again at each use."""

    def __init__(self, text: str) -> None:
        self.tokens = Tokens(text, "<-|<=|>=")
        self.fresh, self.scope, self.lets, self.free = itertools.count(), {}, {}, []

    def formula(self) -> str:
        left = self.connective(0)
        if word := self.tokens.eat("SINCE", "UNTIL"):
            return f"({left} {word.lower()}{self.window()} {self.formula()})"
        return left

    def connective(self, level: int) -> str:
        if level == len(LEVELS):
            return self.operand()
        left = self.connective(level + 1)
        while word := self.tokens.eat(*LEVELS[level]):
            left = f"({left} {LEVELS[level][word]} {self.connective(level + 1)})"
        return left

    def window(self) -> str:
        tokens = self.tokens
        if not (tokens.peek() in "[(" and tokens.peek(1).isdigit() and tokens.peek(2) == ","):
            return ""
        opening, lower, _, upper, closing = (tokens.take() for _ in range(5))
        upper = "*" if upper == "*" else f"{int(upper) - (closing == ')')}ms"
        return f"[{int(lower) + (opening == '(')}ms, {upper}]"

    def operand(self) -> str:
        tokens = self.tokens
        if word := tokens.eat("TRUE", "FALSE"):
            return word.lower()
        if tokens.eat("NOT"):
            return f"(not {self.operand()})"
        if word := tokens.eat(*PREFIXES):
            return f"({PREFIXES[word]}{self.window()} {self.connective(0)})"
        if word := tokens.eat("EXISTS", "FORALL"):
            names, _, outer = self.names(), tokens.take("."), self.scope
            bound = {name: f"${name}_{next(self.fresh)}" for name in names}
            self.scope = outer | bound
            body, self.scope = self.connective(0), outer
            return f"({word.lower()} {', '.join(bound.values())}: {body})"
        if tokens.eat("LET"):
            return self.let()
        if tokens.peek(1) == "<-":
            return self.aggregate()
        if tokens.peek(1) == "(" and tokens.peek().isidentifier() and "2" not in tokens.peek():
            return self.predicate(tokens.take(), tokens.bracketed(self.term))
        return self.comparison_or_brackets()

    def comparison_or_brackets(self) -> str:
        before = list(self.tokens.rest), list(self.free)
        try:
            left = self.term()
            return f"({left} {RELATIONS[self.tokens.take()]} {self.term()})"
        except (SyntaxError, KeyError):
            self.tokens.rest, self.free = before
        _, inner, _ = self.tokens.take("("), self.formula(), self.tokens.take(")")
        return inner

    def names(self) -> list[str]:
        names = [self.tokens.take()]
        while self.tokens.eat(","):
            names.append(self.tokens.take())
        return names

    def let(self) -> str:
        tokens, outer = self.tokens, self.lets
        name, parameters, _ = tokens.take(), tokens.bracketed(tokens.take), tokens.take("=")
        definition = (parameters, list(tokens.rest), outer)
        tokens.rest = self.use(definition, [f"${it}" for it in parameters])[1]
        tokens.take("IN")
        self.lets = outer | {name: definition}
        body, self.lets = self.formula(), outer
        return body

    def use(self, definition: tuple, arguments: list[str]) -> tuple[str, list[str]]:
        parameters, rest, lets = definition
        saved = self.tokens.rest, self.scope, self.lets
        self.tokens.rest, self.lets = list(rest), lets
        self.scope = dict(zip(parameters, arguments, strict=True))
        result = self.formula(), self.tokens.rest
        self.tokens.rest, self.scope, self.lets = saved
        return result

    def predicate(self, name: str, arguments: list[str]) -> str:
        if name in self.lets:
            return self.use(self.lets[name], arguments)[0]
        return atom(f"e_{name}", [None if it == "$_" else it for it in arguments])

    def aggregate(self) -> str:
        tokens = self.tokens
        result, _, function, subject = self.term_of(tokens.take()), *(tokens.take() for _ in "abc")
        groups = self.names() if tokens.eat(";") else []
        brackets, window = 0, None
        while word := tokens.eat("(", "ONCE"):
            brackets += word == "("
            window = self.window() if word == "ONCE" else window
        name, arguments = tokens.take(), tokens.bracketed(tokens.take)
        closed = all(tokens.eat(")") for _ in range(brackets))
        is_plain = all(it.isidentifier() for it in arguments) and name not in self.lets
        if not (closed and is_plain and subject in arguments and tokens.peek() in ("", ")", "IN")):
            raise Unsayable("an aggregate over a whole formula")
        if window is not None and function not in ("MIN", "MAX"):
            raise Unsayable("a count, sum or average of distinct tuples")

        grouped = {it: self.term_of(it) for it in groups}
        wanted = [
            grouped.get(it, f"f{arguments.index(it)}" if it in arguments[:at] else None)
            for at, it in enumerate(arguments)
        ]
        now, source = f"$n{next(self.fresh)}", atom(f"e_{name}", wanted)
        if window is None:
            source = source.replace("(", f"(@seq == {now}, ", 1).replace(", )", ")")
        count = f"count{window or ''}({source})"
        value = f"{function.lower()}{window or ''}({source}.f{arguments.index(subject)})"
        some = f"{count} > 0 and {result} == {count if function == 'CNT' else value}"
        none = "false" if groups else f"{count} == 0 and {result} == 0"
        return f"(exists {now}: tick(@seq == {now}) and (({some}) or ({none})))"

    def term(self, signs: tuple = (("+", "-"), ("*", "MOD"))) -> str:
        if not signs:
            return self.factor()
        left = self.term(signs[1:])
        while sign := self.tokens.eat(*signs[0]):
            left = f"({left} {sign.lower()} {self.term(signs[1:])})"
        return left

    def factor(self) -> str:
        word = self.tokens.take()
        if word == "-":
            return f"(-{self.factor()})"
        if word == "(":
            inner, _ = self.term(), self.tokens.take(")")
            return inner
        if word == "i2f":
            return self.factor()
        if word == "f2i":
            inner = self.factor()
            return f"({inner} - max({inner}, 0) mod 1 + max(-{inner}, 0) mod 1)"
        return self.term_of(word) if word.isidentifier() else word

    def term_of(self, name: str) -> str:
        if name not in (*self.scope, *self.free, "_"):
            self.free.append(name)
        return self.scope.get(name, f"${name}")


def tuples(text: str) -> list[list[str]]:
    rows = re.findall(r'\(((?:"[^"]*"|[^()])*)\)', text)
    return [[it.strip().strip('"') for it in row.split(",") if it.strip()] for row in rows]


def read_log(text: str) -> list[dict]:
    trace = []
    for time, body in re.findall(r"@(\d+)([^@]*)", re.sub("#.*", "", text)):
        events = {"tick": [{}]}
        for name, rows in re.findall(r"(\w+)\s*((?:\([^)]*\)\s*)*)", body):
            facts = events.setdefault(f"e_{name}", [])
            facts.extend(it for it in map(fact, tuples(rows or "()")) if it not in facts)
        trace.append({"time": int(time), "events": events})
    return trace


def read_expected(lines: list[str]) -> dict[int, list[list[str]]]:
    expected = {}
    for line in lines:
        if found := re.fullmatch(r"@\S+ \(time point (\d+)\): (.*)", line):
            plain = {"true": [[]], "false": [], "()": []}
            expected[int(found[1])] = plain.get(found[2], tuples(found[2]))
    return expected


def translate(folder: Path, case: dict) -> Case:
    for pattern, kind in CUT_OUT.items():
        if re.search(pattern, case["formula"]):
            raise Unsayable(kind)
    if re.search(r"\b(inf|nan)\b", " ".join(case["expected"])):
        raise Unsayable("infinity as the minimum or maximum of nothing")
    if re.search(r"\.\d{5}", " ".join(case["expected"])):
        raise Unsayable("an average that is rounded")
    translator = Translator(case["formula"])
    formula = translator.formula()
    if translator.tokens.peek():
        raise SyntaxError(f"{translator.tokens.peek()} is left over")
    free = translator.free if case["free_vars"] is None else case["free_vars"]

    events = {}
    for name, fields in re.findall(r"(\w+)\s*\(([^)]*)\)", (folder / case["sig"]).read_text()):
        events[f"e_{name}"] = [TYPES[it] for it in re.findall("int|float|string", fields)]
    trace, expected = read_log((folder / case["log"]).read_text()), read_expected(case["expected"])
    # A time point that is not printed has no tuples, unless MonPoly has not decided it yet.
    looks_ahead = re.search("NEXT|EVENTUALLY|UNTIL|ALWAYS", case["formula"])
    is_all_decided = not looks_ahead or not {"-verbose", "-nonewlastts"} & {*case["flags"]}
    for point, line in enumerate(trace):
        if point in expected or is_all_decided:
            line["events"] |= {"judged": {}, "holds": [*map(fact, expected.get(point, []))]}
    rows = [row for rows in expected.values() for row in rows]
    types = [column_type([row[at] for row in rows]) for at in range(len(free))]
    trace.append({"time": 10**10})

    holds = atom("holds", [f"${name}" for name in free]) if rows else "false"
    events |= {"judged": [], "holds": types}
    return Case(events, [f"judged implies ({formula} iff {holds})"], trace, set())


def column_type(values: list[str]) -> str:
    if all(re.fullmatch(r"-?\d+", value) for value in values):
        return "int"
    return "decimal" if all(re.fullmatch(r"-?[\d.]+", value) for value in values) else "string"
