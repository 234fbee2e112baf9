"""Usage: console_api.py CONSOLE_ADDRESS PASSWORD

Calls every route of the console's OpenAPI document with each role, and holds the answers against
that document. There must be an account `admin`, a channel, one active incident, and `vitals` with
the signals HR and BP and open registration.
"""

import json
import sys
from http.client import HTTPConnection, HTTPResponse

from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

ADDRESS, PASSWORD = sys.argv[1:]
ROLES = [None, "patient", "viewer", "clinician", "engineer", "admin"]
ORDER = {"rule": "limit", "reason": "A test"}
NEW = {"name": "extra", "role": "viewer", "password": PASSWORD}
OWN_DATA = "/v1/patients/{patient}"
POLICY = """begin := if (HR = high, TIME = 0) then
  if (HR = high, TIME > 10) then return unsafe; else return safe; end if;
else return safe; end if; end;"""
READINGS = [
    {"time": "2024-03-05T10:00:00Z", "signal": "HR", "value": 130},
    {"time": "2024-03-05T10:00:20Z", "signal": "HR", "value": "high"},
    {"time": "2024-03-05T10:00:20Z", "signal": "BP", "value": "120/80.5"},
    {"time": "2024-03-05T10:00:30Z", "signal": "HR", "value": "fast"},
    {"time": "2024-03-05T10:00:40Z", "signal": "HR", "value": None},
    {"time": "2024-03-05T10:00:50Z", "signal": "steps", "value": 1},
]
# The least role, a good body, and the status that it gets. Each relies on those before it.
ROUTES = {
    "GET /v1/openapi.json": (None, None, 200),
    "POST /v1/session": (None, {"name": "admin", "password": PASSWORD}, 200),
    "GET /v1/session": ("patient", None, 200),
    "GET /v1/status": ("viewer", None, 200),
    "POST /v1/overrides": ("clinician", ORDER | {"for": "1min"}, 200),
    "GET /v1/room": ("viewer", None, 200),
    "POST /v1/overrides/end": ("clinician", ORDER, 200),
    "GET /v1/rules": ("viewer", None, 200),
    "GET /v1/incidents": ("viewer", None, 200),
    "GET /v1/incidents.csv": ("viewer", None, 200),
    "POST /v1/incidents/{id}/acknowledge": ("clinician", None, 200),
    "GET /v1/incidents/{id}": ("viewer", None, 200),
    "GET /v1/incidents/{id}/records": ("viewer", None, 200),
    "POST /v1/reset": ("clinician", None, 200),
    "POST /v1/simulation/{fault}": ("clinician", None, 409),
    "POST /v1/reload": ("engineer", None, 200),
    "POST /v1/channels/test": ("engineer", None, 200),
    "POST /v1/accounts": ("admin", NEW, 200),
    "GET /v1/accounts": ("admin", None, 200),
    "PATCH /v1/accounts/{name}": ("admin", {"role": "engineer"}, 200),
    "DELETE /v1/accounts/{name}": ("admin", None, 200),
    "GET /v1/registration": (None, None, 200),
    "POST /v1/registration": (None, {"name": "stranger", "password": PASSWORD}, 200),
    "POST /v1/policy-checks": ("admin", {"text": POLICY}, 200),
    "PUT /v1/policies/{name}": ("admin", {"text": POLICY, "version": 0}, 200),
    "GET /v1/policies": ("viewer", None, 200),
    "POST /v1/patients": ("clinician", {"name": "other"}, 200),
    f"PATCH {OWN_DATA}": ("clinician", {"monitoring": True}, 200),
    f"POST {OWN_DATA}/readings": ("clinician", {"readings": READINGS}, 200),
    f"GET {OWN_DATA}/readings": ("viewer", None, 200),
    f"GET {OWN_DATA}": ("viewer", None, 200),
    "GET /v1/patients": ("viewer", None, 200),
    f"POST {OWN_DATA}/reports": ("clinician", {}, 200),
    f"GET {OWN_DATA}/reports": ("viewer", None, 200),
    f"GET {OWN_DATA}/reports/{{report}}": ("viewer", None, 200),
    f"DELETE {OWN_DATA}": ("admin", None, 200),
    "DELETE /v1/policies/{name}": ("admin", None, 200),
    "PUT /v1/session/password": ("patient", {"current": "wrong", "new": PASSWORD}, 422),
    "DELETE /v1/session": ("patient", None, 200),
}


def call(route: str, headers: dict, body: object = None) -> tuple[HTTPResponse, str]:
    connection = HTTPConnection(ADDRESS, timeout=60)
    text = None if body is None else json.dumps(body)
    connection.request(*route.split(), text, {"Content-Type": "application/json"} | headers)
    answer = connection.getresponse()
    assert "default-src 'none'" in answer.headers["Content-Security-Policy"], route
    return answer, answer.read().decode()


def status(route: str, headers: dict, body: object = None) -> int:
    return call(route, headers, body)[0].status


def log_in(name: str, password: str = PASSWORD) -> dict:
    answer, text = call("POST /v1/session", {}, {"name": name, "password": password})
    cookie, *flags = answer.headers["Set-Cookie"].split("; ")
    assert {"HttpOnly", "SameSite=Strict"} <= set(flags)
    return {"Cookie": cookie, "X-CSRF-Token": json.loads(text)["csrf_token"]}


def check_answer(document: dict, route: str, answer: HTTPResponse, text: str) -> None:
    method, path = route.split()
    responses = document["paths"][path][method.lower()]["responses"]
    response = responses.get(str(answer.status)) or responses["default"]
    if "$ref" in response:
        response = document["components"]["responses"][response["$ref"].split("/")[-1]]
    kind = answer.headers.get_content_type()
    schema = response["content"][kind]["schema"] | {"components": document["components"]}
    checker = Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)
    checker.validate(json.loads(text) if kind == "application/json" else text)


def check_roles(document: dict, logins: dict) -> None:
    incident = json.loads(call("GET /v1/room", logins["admin"])[1])["incidents"][0]["id"]
    reports = {}
    for route, (least, body, expected) in ROUTES.items():
        names = {"id": incident, "name": "extra", "fault": "silence"}
        real = route.format(patient="other", report=reports.get("other"), **names)
        for role in ROLES:
            if least and ROLES.index(role) >= ROLES.index(least) and not route.startswith("GET"):
                for forged in ({"X-CSRF-Token": "0"}, {"Origin": "http://other.example"}):
                    assert status(real, logins[role] | forged, body) == 403, (route, forged)
            answer, text = call(real, logins[role], body)
            check_answer(document, route, answer, text)
            if ROLES.index(role) < ROLES.index(least):
                assert answer.status == (403 if role else 401), (route, role, text)
            elif role == least or route.startswith("GET") or OWN_DATA in route:
                assert answer.status == expected, (route, role, text)
            else:
                # What a lower role has done already is a conflict now, or one attempt too many.
                again = (409, 429) if "registration" in route else (expected, 409, 422)
                assert answer.status in again, (route, role, text)
        if OWN_DATA in route:
            own = route.format(patient="patient", report=reports.get("patient"))
            own_text = check_own(document, route, own, logins["patient"])
            if route == f"POST {OWN_DATA}/reports":
                reports = {"other": json.loads(text)["id"], "patient": json.loads(own_text)["id"]}
                assert json.loads(own_text)["verdict"] == "unsafe", own_text
                borrowed = f"GET /v1/patients/patient/reports/{reports['other']}"
                assert status(borrowed, logins["patient"]) == 404


def check_own(document: dict, route: str, real: str, login: dict) -> str:
    """A patient may do for themself all that is not an admin's."""
    least, body, expected = ROUTES[route]
    if not route.startswith("GET"):
        assert status(real, login | {"X-CSRF-Token": "0"}, body) == 403, route
    answer, text = call(real, login, body)
    check_answer(document, route, answer, text)
    assert answer.status == (403 if least == "admin" else expected), (route, text)
    return text


def check_names(logins: dict) -> None:
    """Nobody registers their way into another's data, or learns who else is a patient."""
    admin = logins["admin"]
    assert status("POST /v1/patients", admin, {"name": "no-account"}) == 200
    for name in ("no-account", "No-Account", " no-account", "patient", "admin"):
        credentials = {"name": name, "password": "a stranger's password"}
        assert status("POST /v1/registration", {}, credentials) == 409, name
        assert status("POST /v1/session", {}, credentials) == 401, name
    assert [it["name"] for it in json.loads(call("GET /v1/patients", admin)[1])] == [
        "no-account",
        "patient",
    ]
    for name in ("no-account", "nobody", "patient2"):
        assert status(f"GET /v1/patients/{name}", logins["patient"]) == 403, name


def check_drafts(document: dict, admin: dict) -> None:
    for draft, key in (("begin := if", "errors"), ("begin := return safe; end;", "warnings")):
        answer, text = call("POST /v1/policy-checks", admin, {"text": draft})
        check_answer(document, "POST /v1/policy-checks", answer, text)
        assert json.loads(text)[key], text
    edits = [{"text": POLICY, "version": it, "patients": ["patient"]} for it in (0, 0, 1, 1)]
    assert [status("PUT /v1/policies/own", admin, it) for it in edits] == [200, 409, 200, 409]


def main() -> None:
    document = json.loads(call("GET /v1/openapi.json", {})[1])
    validate(document)
    paths = document["paths"].items()
    assert set(ROUTES) == {f"{it.upper()} {path}" for path, methods in paths for it in methods}

    logins = {None: {}, "admin": log_in("admin")}
    for role in ROLES[1:-1]:
        assert (
            status("POST /v1/accounts", logins["admin"], NEW | {"name": role, "role": role}) == 200
        )
        logins[role] = log_in(role)
    for route in ("POST /v1/internal/entries", "POST /v1/internal/reload", "GET /metrics"):
        assert status(route, logins["admin"]) == 404, route
    assert status("DELETE /v1/accounts/ADMIN", logins["admin"]) == 409
    check_names(logins)
    check_drafts(document, logins["admin"])
    check_roles(document, logins)
    assert {status("GET /v1/room", it) for it in logins.values()} == {401}

    viewer, change = log_in("viewer"), {"current": PASSWORD, "new": "a new password"}
    assert status("PUT /v1/session/password", viewer, change) == 200
    assert status("GET /v1/room", viewer) == 401
    assert status("GET /v1/room", log_in("viewer", "a new password")) == 200
    guesses = [{"name": "viewer", "password": it} for it in ["wrong"] * 5 + ["a new password"]]
    assert [status("POST /v1/session", {}, it) for it in guesses] == [401] * 5 + [429]


main()
