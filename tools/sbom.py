#!/usr/bin/env python3
"""Lists the crates that the binary links on this platform, and checks their licences."""

import argparse
import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
BINARY = "interlock"
ALLOWED = {
    "0BSD",
    "Apache-2.0",
    "Apache-2.0 WITH LLVM-exception",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "ISC",
    "MIT",
    "Unicode-3.0",
    "Zlib",
}
NOTICE = re.compile(r"licen[cs]e|copying|copyright|notice", re.IGNORECASE)


class Crate(NamedTuple):
    name: str
    version: str
    licence: str
    folder: Path
    ours: bool
    needs: set[str]


def spdx(expression: str) -> str:
    """Old crates write `MIT/Apache-2.0`."""
    return re.sub(r"\s*/\s*", " OR ", expression)


def allowed(expression: str) -> bool:
    """Whether ALLOWED satisfies an SPDX expression. A malformed one does not pass.

    >>> [allowed(e) for e in ("MIT/GPL-3.0", "MIT OR ISC AND GPL-3.0", "(MIT OR X) AND (ISC)")]
    [True, True, True]
    >>> [allowed(e) for e in ("(MIT OR ISC) AND GPL-3.0", "GPL-3.0 AND MIT", "MIT WITH X")]
    [False, False, False]
    >>> allowed("Apache-2.0 WITH LLVM-exception")
    True
    >>> any(map(allowed, ("", "MIT OR", "(MIT", "MIT)", "MIT ISC", "MIT OR AND", "MIT OR ()")))
    False
    """
    tokens: list[str] = re.findall(r"[()]|[^\s()]+", spdx(expression))

    def take(token: str) -> bool:
        return tokens[:1] == [token] and bool(tokens.pop(0))

    def name() -> str:
        if not tokens or tokens[0] in ("(", ")", "AND", "OR", "WITH"):
            raise ValueError
        return tokens.pop(0)

    def term() -> bool:
        if take("("):
            result = choice()
            if not take(")"):
                raise ValueError
            return result
        licence = name()
        return (f"{licence} WITH {name()}" if take("WITH") else licence) in ALLOWED

    def conjunction() -> bool:
        result = term()
        while take("AND"):
            result &= term()
        return result

    def choice() -> bool:
        result = conjunction()
        while take("OR"):
            result |= conjunction()
        return result

    try:
        return choice() and not tokens
    except ValueError:
        return False


def cargo(command: str) -> str:
    run = subprocess.run(
        ["cargo", *command.split(), "--locked"], cwd=ROOT, stdout=subprocess.PIPE, encoding="utf-8"
    )
    if run.returncode:
        sys.exit(run.returncode)
    return run.stdout


def purl(name: str, version: str) -> str:
    return f"pkg:cargo/{name}@{version.replace('+', '%2B')}"


def linked() -> dict[str, Crate]:
    """The crates by their package URLs."""
    metadata = json.loads(cargo("metadata --format-version 1 --filter-platform host-tuple"))
    known = {
        purl(package["name"], package["version"]): Crate(
            package["name"],
            package["version"],
            package["license"] or "",
            Path(package["manifest_path"]).parent,
            package["id"] in metadata["workspace_members"],
            set(),
        )
        for package in metadata["packages"]
    }
    # The metadata's own graph has the features that only tests and build scripts turn on.
    tree = cargo(f"tree -p {BINARY} --edges normal,no-proc-macro --prefix depth --color never")
    crates = {}
    path: list[Crate] = []
    for depth, name, version in re.findall(r"^(\d+)(\S+) v(\S+)", tree, re.MULTILINE):
        url = purl(name, version)
        crates[url] = known[url]
        del path[int(depth) :]
        if path:
            path[-1].needs.add(url)
        path.append(known[url])
    return dict(sorted(crates.items()))


def check(crates: dict[str, Crate]) -> None:
    refused = [
        f"{crate.name} {crate.version}: the licence is not allowed: {crate.licence or 'none given'}"
        for crate in crates.values()
        if not allowed(crate.licence)
    ]
    if refused:
        sys.exit("\n".join(refused))
    print(f"The licences of all {len(crates)} crates are allowed.")


def foreign(crate: Crate) -> dict[str, Any] | None:
    """The library in another language that a crate brings, of which Cargo knows nothing."""
    if crate.name == "interlock-solver":
        return {
            "name": "z3",
            "purl": "pkg:github/z3prover/z3",
            "description": "Loaded at run time, so the system decides its version",
            "licenses": [{"expression": "MIT"}],
        }
    if crate.name == "libsqlite3-sys":
        header = (crate.folder / "sqlite3/sqlite3.h").read_text(encoding="utf-8")
        version = re.findall(r'#define SQLITE_VERSION +"(.+)"', header)[0]
        return {
            "name": "sqlite",
            "version": version,
            "purl": f"pkg:generic/sqlite@{version}",
            "licenses": [{"expression": "blessing"}],
        }
    return None


def cyclonedx(crates: dict[str, Crate]) -> None:
    lock = tomllib.loads((ROOT / "Cargo.lock").read_text(encoding="utf-8"))
    checksums = {purl(p["name"], p["version"]): p.get("checksum") for p in lock["package"]}
    components = {}
    needs = {url: sorted(crate.needs) for url, crate in crates.items()}
    for url, crate in crates.items():
        component: dict[str, Any] = {"name": crate.name, "version": crate.version}
        # Ours are not published, so their URLs could name someone else's crates.
        if not crate.ours:
            component["purl"] = url
        if crate.licence:
            component["licenses"] = [{"expression": spdx(crate.licence)}]
        if checksums[url]:
            component["hashes"] = [{"alg": "SHA-256", "content": checksums[url]}]
        components[url] = component
        if library := foreign(crate):
            components[library["purl"]] = library
            needs[url].append(library["purl"])
    for url, component in components.items():
        component |= {"bom-ref": url, "type": "library"}
    binary = next(url for url, crate in crates.items() if crate.name == BINARY)
    bom = {
        "bomFormat": "CycloneDX",
        "specVersion": "1.5",
        "version": 1,
        "metadata": {"component": components[binary] | {"type": "application"}},
        "components": [component for url, component in components.items() if url != binary],
        "dependencies": [{"ref": url, "dependsOn": needs.get(url, [])} for url in components],
    }
    print(json.dumps(bom, indent=2))


def notices(crates: dict[str, Crate]) -> None:
    """Most licences ask that their text go with the binary. Each text is printed once."""
    seen: dict[str, str] = {}
    for crate in crates.values():
        if crate.ours:
            continue
        print(f"\n==== {crate.name} {crate.version}: {crate.licence}")
        for file in sorted(crate.folder.rglob("*")):
            if not (NOTICE.match(file.name) and file.is_file()) or file.suffix == ".rs":
                continue
            text = file.read_text(encoding="utf-8", errors="replace").strip()
            name = f"{crate.name} {crate.version}, {file.relative_to(crate.folder)}"
            first = seen.setdefault(text, name)
            print(f"\n---- {name}\n\n{text if first == name else f'The same as {first}.'}")


if __name__ == "__main__":
    commands = {command.__name__: command for command in (check, cyclonedx, notices)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=commands)
    commands[parser.parse_args().command](linked())
