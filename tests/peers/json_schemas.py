"""Checks the shipped files against the JSON Schemas, and spoilt copies too."""

import json
import subprocess
import sys
from pathlib import Path

import yaml
from jsonschema import Draft7Validator

# Editors read YAML 1.2, in which `on` is a word.
for first in "oOyYnN":
    resolvers = yaml.SafeLoader.yaml_implicit_resolvers
    resolvers[first] = [it for it in resolvers[first] if not it[0].endswith(":bool")]

interlock, *folders = sys.argv[1:]
validators = {}
for kind in ("spec", "site", "model"):
    schema = json.loads(subprocess.check_output([interlock, "schema", kind]))
    Draft7Validator.check_schema(schema)
    validators[kind] = Draft7Validator(schema)


def kind_of(content: dict[str, object]) -> str:
    if {"monitors", "interceptors", "rooms", "vitals"} & set(content):
        return "site"
    return "model" if {"automata", "parameters", "property"} & set(content) else "spec"


seen = set()
for path in sorted(it for folder in folders for it in Path(folder).rglob("*.yaml")):
    content = json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str))
    errors = [it.message for it in validators[kind_of(content)].iter_errors(content)]
    assert not errors, (path, errors)
    seen.add(kind_of(content))
assert seen == set(validators)

for kind, text, complaint in [
    ("spec", "rules: [{id: a, on_violation: stop}]", "'stop' is not one of"),
    ("spec", "rules: [{formula: a}]", "'id' is a required"),
    ("spec", "events: {a: {fields: {b: {type: int, xpat: c}}}}", "'xpat' was unexpected"),
    ("site", "interceptors: [{name: a}]", "'listen' is a required"),
    ("site", "interceptors: [{routes: [{monitor: a, on_failure: ajar}]}]", "'ajar'"),
    ("site", "cluster: {server: a}", "'server' was unexpected"),
    ("model", "paramters: {}", "'paramters' was unexpected"),
]:
    errors = validators[kind].iter_errors(yaml.safe_load(f"version: 1\n{text}"))
    assert any(complaint in it.message for it in errors), text
