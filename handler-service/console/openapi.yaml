openapi: 3.1.0
info:
  title: Interlock
  version: "1"
  description: >-
    All that the console does. On the console's address a caller logs in, and needs at least an
    operation's `x-role`. A patient may also call those below `/v1/patients/{patient}` with their own
    name, but for an admin's. The handler's own address and socket serve all but `/v1/session` to
    operators. Answers may gain keys, and enumerations values. A refusal is one sentence of text.
security:
  - {login: [], csrf: []}
  - {operator: []}
paths:
  /v1/openapi.json:
    get:
      operationId: getDocument
      summary: This document
      security: []
      responses:
        "200": {$ref: "#/components/responses/Object"}
  /v1/session:
    post:
      operationId: logIn
      summary: Log in, which sets the cookie
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name, password]
              additionalProperties: false
              properties: {name: {type: string}, password: {type: string}}
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/Refusal"}
    get:
      operationId: getSession
      summary: Who is logged in
      x-role: patient
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: logOut
      summary: Log out
      x-role: patient
      responses:
        "200": {$ref: "#/components/responses/Object"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/session/password:
    put:
      operationId: changeOwnPassword
      summary: Change one's own password, which ends all of the account's logins
      x-role: patient
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [current, new]
              additionalProperties: false
              properties: {current: {type: string}, new: {$ref: "#/components/schemas/Password"}}
      responses:
        "200": {$ref: "#/components/responses/Object"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/status:
    get:
      operationId: getStatus
      summary: Ask every part for its state
      x-role: viewer
      responses:
        "200":
          description: The site's state
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/room:
    get:
      operationId: getRoom
      summary: Devices, links, channels and open incidents
      x-role: viewer
      parameters:
        - name: after
          in: query
          description: Waits up to a second for another `version` than this
          schema: {type: integer, minimum: 0}
      responses:
        "200":
          description: The room
          content: {application/json: {schema: {$ref: "#/components/schemas/Room"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/rules:
    get:
      operationId: listRules
      summary: The rules in force
      x-role: viewer
      responses:
        "200":
          description: Each with its state and counts
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Rule"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/incidents:
    get:
      operationId: listIncidents
      summary: The history, newest first
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/search"
        - $ref: "#/components/parameters/state"
        - $ref: "#/components/parameters/priority"
        - $ref: "#/components/parameters/rule"
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/before"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {$ref: "#/components/schemas/Incident"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/incidents.csv:
    get:
      operationId: exportIncidents
      summary: All that match. A cell that a spreadsheet would take for a formula begins with an apostrophe
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/search"
        - $ref: "#/components/parameters/state"
        - $ref: "#/components/parameters/priority"
        - $ref: "#/components/parameters/rule"
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
      responses:
        "200":
          description: UTF-8 with a byte order mark
          content: {text/csv: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/incidents/{id}:
    get:
      operationId: getIncident
      summary: An incident with its evidence
      x-role: viewer
      parameters: [$ref: "#/components/parameters/id"]
      responses:
        "200":
          description: The incident
          content: {application/json: {schema: {$ref: "#/components/schemas/WholeIncident"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/incidents/{id}/records:
    get:
      operationId: listRecords
      summary: The entries that are folded into an incident, newest first
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/before"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                properties: {items: {items: {$ref: "#/components/schemas/Entry"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/incidents/{id}/acknowledge:
    post:
      operationId: acknowledge
      summary: Acknowledge an active incident. Any other gives 409
      x-role: clinician
      parameters: [$ref: "#/components/parameters/id"]
      responses:
        "200": {$ref: "#/components/responses/Object"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/reset:
    post:
      operationId: reset
      summary: Make the devices safe, start all rules afresh, and resolve their incidents
      x-role: clinician
      responses:
        "200":
          description: The epoch that has begun
          content:
            application/json:
              schema: {type: object, required: [epoch], properties: {epoch: {type: integer}}}
        "502": {$ref: "#/components/responses/Failures"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/overrides:
    post:
      operationId: beginOverride
      summary: Suspend a rule, or a device's rules, for a time
      x-role: clinician
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/OverrideOrder", required: [for]}}}
      responses:
        "200": {$ref: "#/components/responses/Failures"}
        "502": {$ref: "#/components/responses/Failures"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/overrides/end:
    post:
      operationId: endOverride
      summary: End an override early. The order has no `for`
      x-role: clinician
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/OverrideOrder"}}}
      responses:
        "200": {$ref: "#/components/responses/Failures"}
        "502": {$ref: "#/components/responses/Failures"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/simulation/{fault}:
    post:
      operationId: playFault
      summary: Play a fault of the demo's devices. A real site gives 409
      x-role: clinician
      parameters: [{name: fault, in: path, required: true, schema: {type: string}}]
      responses:
        "200":
          description: What came of it
          content:
            application/json:
              schema: {type: object, required: [outcome], properties: {outcome: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/reload:
    post:
      operationId: reload
      summary: Read the specs again. Bad ones give 422, and the old ones stay
      x-role: engineer
      responses:
        "200": {$ref: "#/components/responses/Failures"}
        "502": {$ref: "#/components/responses/Failures"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/channels/test:
    post:
      operationId: testChannels
      summary: Send a test alert through each channel, once
      x-role: engineer
      responses:
        "200":
          description: What came of each
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  required: [channel, protocol, failure, milliseconds]
                  properties:
                    channel: {type: string}
                    protocol: {$ref: "#/components/schemas/Protocol"}
                    failure: {type: [string, "null"]}
                    milliseconds: {type: integer}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/accounts:
    get:
      operationId: listAccounts
      summary: The accounts
      x-role: admin
      responses:
        "200":
          description: By name
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Account"}}}}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      operationId: addAccount
      summary: Add an account
      x-role: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/Account"
              required: [password]
              properties: {password: {$ref: "#/components/schemas/Password"}}
      responses:
        "200": {$ref: "#/components/responses/Object"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/accounts/{name}:
    patch:
      operationId: changeAccount
      summary: Give another person's account a new role or password
      x-role: admin
      parameters: [$ref: "#/components/parameters/name"]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              minProperties: 1
              additionalProperties: false
              properties:
                role: {$ref: "#/components/schemas/Role"}
                password: {$ref: "#/components/schemas/Password"}
      responses:
        "200": {$ref: "#/components/responses/Object"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: removeAccount
      summary: Remove another person's account
      x-role: admin
      parameters: [$ref: "#/components/parameters/name"]
      responses:
        "200": {$ref: "#/components/responses/Object"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/registration:
    get:
      operationId: getRegistration
      summary: Whether the site has vital signs, and takes new patients
      security: []
      responses:
        "200":
          description: Both answers
          content: {application/json: {schema: {$ref: "#/components/schemas/Registration"}}}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      operationId: register
      summary: Make a patient and their account
      security: []
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Credentials"}}}
      responses:
        "200": {$ref: "#/components/responses/Object"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/policies:
    get:
      operationId: listPolicies
      summary: The policies in force
      x-role: viewer
      responses:
        "200":
          description: By name
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/StaffPolicy"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/policies/{name}:
    put:
      operationId: savePolicy
      summary: Add a policy, or give it its next version
      x-role: admin
      parameters:
        - $ref: "#/components/parameters/name"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/PolicyChange"}}}
      responses:
        "200":
          description: Its `version`
          content: {application/json: {schema: {$ref: "#/components/schemas/Versioned"}}}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: removePolicy
      summary: Remove a policy. Reports keep their copies
      x-role: admin
      parameters:
        - $ref: "#/components/parameters/name"
      responses:
        "200": {$ref: "#/components/responses/Object"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/policy-checks:
    post:
      operationId: checkPolicy
      summary: Compile a policy's text, and change nothing
      x-role: admin
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Draft"}}}
      responses:
        "200":
          description: Its mistakes, or else its words and its automaton
          content: {application/json: {schema: {$ref: "#/components/schemas/PolicyCheck"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/patients:
    get:
      operationId: listPatients
      summary: All patients
      x-role: viewer
      responses:
        "200":
          description: By name
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Patient"}}}}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      operationId: addPatient
      summary: Add a patient with no account
      x-role: clinician
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/NewPatient"}}}
      responses:
        "200": {$ref: "#/components/responses/Object"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/patients/{patient}:
    get:
      operationId: getPatient
      summary: A patient with their latest readings, policies and violations
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/patient"
      responses:
        "200":
          description: The patient
          content: {application/json: {schema: {$ref: "#/components/schemas/WholePatient"}}}
        default: {$ref: "#/components/responses/Refusal"}
    patch:
      operationId: switchPatient
      summary: Start or stop collection or live monitoring
      x-role: clinician
      parameters:
        - $ref: "#/components/parameters/patient"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Switches"}}}
      responses:
        "200": {$ref: "#/components/responses/Object"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: erasePatient
      summary: Erase a patient with their account, readings and reports
      x-role: admin
      parameters:
        - $ref: "#/components/parameters/patient"
      responses:
        "200": {$ref: "#/components/responses/Object"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/patients/{patient}/readings:
    get:
      operationId: listReadings
      summary: Stored readings, oldest first
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/patient"
        - $ref: "#/components/parameters/start"
        - $ref: "#/components/parameters/end"
      responses:
        "200":
          description: About 5,000 at most
          content: {application/json: {schema: {$ref: "#/components/schemas/Readings"}}}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      operationId: uploadReadings
      summary: Store a batch on disk. A repeat counts once
      x-role: clinician
      parameters:
        - $ref: "#/components/parameters/patient"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Batch"}}}
      responses:
        "200":
          description: What became of each reading
          content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/patients/{patient}/reports:
    get:
      operationId: listReports
      summary: The reports that were made in a period or cover a part of it, newest first
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/patient"
        - $ref: "#/components/parameters/start"
        - $ref: "#/components/parameters/end"
        - $ref: "#/components/parameters/before"
      responses:
        "200":
          description: 50 at most
          content: {application/json: {schema: {$ref: "#/components/schemas/Reports"}}}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      operationId: makeReport
      summary: Run the policies over a period, and keep the report
      x-role: clinician
      parameters:
        - $ref: "#/components/parameters/patient"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Period"}}}
      responses:
        "200":
          description: The report
          content: {application/json: {schema: {$ref: "#/components/schemas/Report"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/patients/{patient}/reports/{report}:
    get:
      operationId: getReport
      summary: A report as it was made
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/patient"
        - {name: report, in: path, required: true, schema: {type: integer}}
      responses:
        "200":
          description: The report
          content: {application/json: {schema: {$ref: "#/components/schemas/Report"}}}
        default: {$ref: "#/components/responses/Refusal"}
components:
  securitySchemes:
    login:
      type: apiKey
      in: cookie
      name: interlock-PORT
      description: Named after the console's port, and under TLS with `__Host-` before that
    csrf:
      type: apiKey
      in: header
      name: X-CSRF-Token
      description: The session's `csrf_token`, for every method but GET
    operator: {type: http, scheme: bearer, description: On the handler's own address}
  parameters:
    id: {name: id, in: path, required: true, schema: {type: string}}
    name: {name: name, in: path, required: true, schema: {type: string}}
    patient: {name: patient, in: path, required: true, schema: {type: string}}
    start: {name: from, in: query, description: At or after, schema: {$ref: "#/components/schemas/Time"}}
    end: {name: to, in: query, description: Before, schema: {$ref: "#/components/schemas/Time"}}
    search: {name: search, in: query, description: Words that must all occur, schema: {type: string}}
    state: {name: state, in: query, schema: {$ref: "#/components/schemas/State"}}
    priority: {name: priority, in: query, schema: {$ref: "#/components/schemas/Priority"}}
    rule: {name: rule, in: query, schema: {type: string}}
    from: {name: from, in: query, description: Opened at or after, schema: {$ref: "#/components/schemas/Time"}}
    to: {name: to, in: query, description: Opened before, schema: {$ref: "#/components/schemas/Time"}}
    before: {name: before, in: query, description: The `next` of the page before, schema: {type: integer}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 500, default: 50}}
  responses:
    Object:
      description: Done
      content: {application/json: {schema: {type: object}}}
    Refusal:
      description: >-
        400, 415 or 422 for a bad request, 401 with no login, 403 for too low a role or a missing CSRF
        token, 404, 409, 429 with `Retry-After` after too many attempts, or 503 if the store fails
      content: {text/plain: {schema: {type: string}}}
    Failures:
      description: A sentence for each part or device that has not done it
      content:
        application/json:
          schema: {type: object, required: [failures], properties: {failures: {$ref: "#/components/schemas/Texts"}}}
    Session:
      description: The login
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/Account"
            required: [expires_at, csrf_token]
            properties: {expires_at: {$ref: "#/components/schemas/Time"}, csrf_token: {type: string}}
  schemas:
    Time: {type: string, format: date-time}
    MaybeTime: {type: [string, "null"], format: date-time}
    MaybeText: {type: [string, "null"]}
    Texts: {type: array, items: {type: string}}
    Password: {type: string, minLength: 12, maxLength: 256}
    Role: {enum: [patient, viewer, clinician, engineer, admin]}
    Priority: {enum: [high, medium, low]}
    State: {enum: [active, acknowledged, resolved]}
    Protocol: {enum: [webhook, alertmanager, mllp, fhir, syslog, syslog_udp]}
    PartState: {enum: [running, shadow, overridden, degraded, halted, suspended, unreachable, unknown]}
    Account:
      type: object
      required: [name, role]
      properties: {name: {type: string}, role: {$ref: "#/components/schemas/Role"}}
    Page:
      type: object
      required: [items, total, next]
      properties: {items: {type: array}, total: {type: integer}, next: {type: [integer, "null"]}}
    OverrideOrder:
      type: object
      required: [reason]
      oneOf: [required: [rule], required: [device]]
      properties:
        rule: {type: string}
        device: {type: string, description: An interceptor's name}
        for: {type: string, description: "Up to 12h, such as 10min"}
        reason: {type: string, minLength: 1, maxLength: 1000}
    Status:
      type: object
      required: [epoch, state, halted, suspended, unreachable, journal_failing, overrides]
      properties:
        epoch: {type: integer}
        state: {enum: [running, overridden, degraded, halted, resetting, reset_failed]}
        halted:
          type: array
          items: {type: object, required: [service, rule], properties: {service: {type: string}, rule: {type: string}}}
        suspended: {$ref: "#/components/schemas/Texts"}
        unreachable: {$ref: "#/components/schemas/Texts"}
        journal_failing: {$ref: "#/components/schemas/Texts"}
        overrides:
          type: array
          items:
            type: object
            required: [service, rule, seconds_left, reason, by]
            properties:
              service: {type: string}
              rule: {$ref: "#/components/schemas/MaybeText"}
              seconds_left: {type: integer}
              reason: {type: string}
              by: {type: string}
    Room:
      type: object
      required: [version, now, room, status, devices, monitors, incidents, channels, simulation]
      properties:
        version: {type: integer}
        now: {$ref: "#/components/schemas/Time"}
        room: {type: string}
        status:
          description: Null until the parts have been asked
          oneOf: [$ref: "#/components/schemas/Status", type: "null"]
        devices: {type: array, items: {$ref: "#/components/schemas/Device"}}
        monitors:
          type: array
          items:
            type: object
            required: [name, state]
            properties: {name: {type: string}, state: {$ref: "#/components/schemas/PartState"}}
        incidents:
          description: The open ones. Active ones come first, then by priority
          type: array
          items: {$ref: "#/components/schemas/Incident"}
        channels: {type: array, items: {$ref: "#/components/schemas/Channel"}}
        rooms:
          description: On a cluster, each room as `interlock cluster status --format json` prints it
          type: [array, "null"]
          items:
            type: object
            required: [id, name, leader, handler]
            properties: {id: {type: string}, name: {type: string}, leader: {type: [object, "null"]}, handler: {type: [object, "null"]}}
        simulation:
          description: Only in the demo
          type: [object, "null"]
          required: [displays, faults]
          properties:
            displays: {type: array, items: {$ref: "#/components/schemas/Texts"}}
            faults: {type: array, items: {type: object, required: [name, title, description]}}
    Device:
      type: object
      required: [name, device, room, shadow, state, links]
      properties:
        name: {type: string, description: The interceptor's}
        device: {type: string}
        room: {type: string}
        shadow: {type: boolean}
        state: {$ref: "#/components/schemas/PartState"}
        links:
          type: array
          items:
            type: object
            required: [kind, to, state]
            properties:
              kind: {enum: [device, interceptor, monitor]}
              to: {type: string}
              state: {enum: [up, down, unused, unknown], description: How the last call went}
    Channel:
      type: object
      required: [name, protocol, works, waiting, delivered, lost, failure]
      properties:
        name: {type: string}
        protocol: {$ref: "#/components/schemas/Protocol"}
        works: {type: [boolean, "null"], description: Null until it has been tried}
        waiting: {type: integer}
        delivered: {type: integer, description: Since the handler's start}
        lost: {type: integer, description: Since the handler's start}
        failure: {$ref: "#/components/schemas/MaybeText"}
    Rule:
      type: object
      required: [id, service, formula, action, priority, hazard, state, counts]
      properties:
        id: {type: string}
        service: {type: string}
        formula: {type: string}
        action: {enum: [block, halt, alert]}
        priority: {$ref: "#/components/schemas/Priority"}
        hazard: {$ref: "#/components/schemas/MaybeText"}
        state: {$ref: "#/components/schemas/PartState"}
        counts:
          description: Over the incidents that are kept. Null if the store fails
          type: [object, "null"]
          required: [incidents, violations, blocked, last_at]
          properties:
            incidents: {type: integer}
            violations: {type: integer}
            blocked: {type: integer}
            last_at: {$ref: "#/components/schemas/MaybeTime"}
    Incident:
      type: object
      required: [id, state, kind, cause, rule, service, part, device, room, priority, message, count, opened_at, last_at]
      properties:
        id: {type: string}
        state: {$ref: "#/components/schemas/State"}
        kind: {enum: [violation, refusal, fault, change]}
        cause: {type: string, description: As in the log}
        rule: {$ref: "#/components/schemas/MaybeText"}
        hazard: {$ref: "#/components/schemas/MaybeText"}
        service: {type: string, description: The part that has reported it}
        part: {type: string, description: The part or the channel that it is about}
        device: {type: string}
        room: {type: string}
        priority: {$ref: "#/components/schemas/Priority"}
        shadow: {type: boolean}
        message: {type: string}
        explanation: {$ref: "#/components/schemas/MaybeText"}
        count: {type: integer, description: Its records}
        blocked: {type: integer, description: Those that kept a message from its receiver}
        ongoing: {type: boolean, description: "Its cause lasts, as a halt does"}
        opened_at: {$ref: "#/components/schemas/Time"}
        last_at: {$ref: "#/components/schemas/Time"}
        ended_at: {$ref: "#/components/schemas/MaybeTime"}
        escalated_at: {$ref: "#/components/schemas/MaybeTime"}
        escalated_from: {enum: [high, medium, low, null]}
        acknowledged_at: {$ref: "#/components/schemas/MaybeTime"}
        acknowledged_by: {$ref: "#/components/schemas/MaybeText"}
        resolved_at: {$ref: "#/components/schemas/MaybeTime"}
        resolved_by: {$ref: "#/components/schemas/MaybeText"}
    WholeIncident:
      $ref: "#/components/schemas/Incident"
      required: [evidence, formula, marked, steps]
      properties:
        evidence: {$ref: "#/components/schemas/Entry"}
        formula: {$ref: "#/components/schemas/MaybeText"}
        marked:
          description: The formula before its failed part, that part, and the rest
          type: [array, "null"]
          items: {type: string}
          minItems: 3
          maxItems: 3
        steps:
          description: What was done
          type: array
          items:
            type: object
            required: [at, what, by]
            properties:
              at: {$ref: "#/components/schemas/Time"}
              what: {type: string}
              by: {$ref: "#/components/schemas/MaybeText"}
    Entry:
      description: A line of the handler's log. The manual's page on services has every key
      type: object
      required: [id, kind, cause, time, message, blocked, because]
      properties:
        id: {type: string}
        kind: {type: string}
        cause: {type: string}
        time: {type: number, description: Milliseconds since 1970}
        message: {type: string}
        blocked: {type: boolean}
        because: {type: array, items: {type: object, required: [location, seq, time]}}
    Band: {type: [array, "null"], description: The least and the greatest, items: {type: [number, string]}}
    Names: {type: [array, "null"], description: "null is all patients", items: {type: string}}
    Registration:
      type: object
      required: [vitals, open]
      properties:
        vitals: {type: boolean}
        open: {type: boolean}
    Credentials:
      type: object
      required: [name, password]
      additionalProperties: false
      properties:
        name: {type: string}
        password: {$ref: "#/components/schemas/Password"}
    Draft:
      type: object
      required: [text]
      additionalProperties: false
      properties:
        text: {type: string}
    Versioned:
      type: object
      required: [version]
      properties:
        version: {type: integer}
    PolicyChange:
      type: object
      required: [text]
      additionalProperties: false
      properties:
        text: {type: string}
        priority: {$ref: "#/components/schemas/Priority"}
        patients: {$ref: "#/components/schemas/Names"}
        version: {type: integer, description: "The one that was edited, or 0 for a new policy. Any other is a conflict"}
    Policy:
      type: object
      required: [name, version, text, priority, english, error]
      properties:
        name: {type: string}
        version: {type: integer}
        text: {type: string}
        priority: {$ref: "#/components/schemas/Priority"}
        english: {$ref: "#/components/schemas/MaybeText"}
        error: {$ref: "#/components/schemas/MaybeText"}
    StaffPolicy:
      $ref: "#/components/schemas/Policy"
      required: [patients, changed_at, changed_by]
      properties:
        patients: {$ref: "#/components/schemas/Names"}
        changed_at: {$ref: "#/components/schemas/Time"}
        changed_by: {type: string}
    JudgedPolicy:
      $ref: "#/components/schemas/Policy"
      required: [verdict, violations]
      properties:
        verdict: {enum: [safe, unsafe, unchecked]}
        violations: {type: integer}
    Remark:
      type: object
      required: [line, column, message, hint]
      properties:
        line: {type: [integer, "null"]}
        column: {type: [integer, "null"]}
        message: {type: string}
        hint: {$ref: "#/components/schemas/MaybeText"}
    Node:
      type: object
      required: [name, invariant, accepting]
      properties:
        name: {type: string}
        invariant: {type: string}
        accepting: {type: boolean}
    Arrow:
      type: object
      required: [from, to, labels]
      properties:
        from: {type: integer}
        to: {type: integer}
        labels: {$ref: "#/components/schemas/Texts"}
    Drawing:
      type: object
      required: [initial, nodes, arrows]
      properties:
        initial: {type: integer}
        nodes: {type: array, items: {$ref: "#/components/schemas/Node"}}
        arrows: {type: array, items: {$ref: "#/components/schemas/Arrow"}}
    PolicyCheck:
      type: object
      required: [errors, warnings, english, drawing]
      properties:
        errors: {type: array, items: {$ref: "#/components/schemas/Remark"}}
        warnings: {type: array, items: {$ref: "#/components/schemas/Remark"}}
        english: {$ref: "#/components/schemas/MaybeText"}
        drawing: {oneOf: [{$ref: "#/components/schemas/Drawing"}, {type: "null"}]}
    NewPatient:
      type: object
      required: [name]
      additionalProperties: false
      properties:
        name: {type: string}
    Switches:
      type: object
      additionalProperties: false
      properties:
        collecting: {type: boolean}
        monitoring: {type: boolean}
    Patient:
      type: object
      required: [id, name, collecting, monitoring, readings, last_reading_at, last_violation_at]
      properties:
        id: {type: integer, description: "Incidents name their device `patient-ID`"}
        name: {type: string}
        collecting: {type: boolean}
        monitoring: {type: boolean}
        readings: {type: integer}
        last_reading_at: {$ref: "#/components/schemas/MaybeTime"}
        last_violation_at: {$ref: "#/components/schemas/MaybeTime"}
    Bands:
      type: object
      required: [normal]
      properties:
        normal: {$ref: "#/components/schemas/Band"}
        diastolic: {$ref: "#/components/schemas/Band"}
    Signal:
      type: object
      required: [signal, called, unit, bands]
      properties:
        signal: {type: string}
        called: {type: string}
        unit: {type: string}
        bands: {$ref: "#/components/schemas/Bands"}
    Latest:
      type: object
      required: [time, value, level]
      properties:
        time: {$ref: "#/components/schemas/Time"}
        value: {type: string}
        level: {type: string}
    CurrentSignal:
      $ref: "#/components/schemas/Signal"
      required: [latest]
      properties:
        latest: {oneOf: [{$ref: "#/components/schemas/Latest"}, {type: "null"}]}
    Finding:
      type: object
      required: [policy, time, explanation]
      properties:
        policy: {type: string}
        time: {$ref: "#/components/schemas/Time"}
        explanation: {type: string}
        since: {$ref: "#/components/schemas/Time"}
        signal: {$ref: "#/components/schemas/MaybeText"}
    WholePatient:
      $ref: "#/components/schemas/Patient"
      required: [signals, policies, violations]
      properties:
        signals: {type: array, items: {$ref: "#/components/schemas/CurrentSignal"}}
        policies: {type: array, items: {$ref: "#/components/schemas/Policy"}}
        violations: {type: array, items: {$ref: "#/components/schemas/Finding"}}
    Reading:
      type: object
      required: [time, signal, value]
      additionalProperties: false
      properties:
        time: {type: [string, number], description: "RFC 3339, or milliseconds since 1970"}
        signal: {type: string}
        value: {type: [number, string, "null"], examples: [72, 120/80, high]}
        unit: {type: string}
    Readings:
      type: object
      required: [readings, next]
      properties:
        readings: {type: array, items: {$ref: "#/components/schemas/Reading"}}
        next: {$ref: "#/components/schemas/MaybeTime"}
    Batch:
      type: object
      required: [readings]
      additionalProperties: false
      properties:
        readings: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/Reading"}}
        entered: {type: boolean, description: "A person has typed them, so they count while collection is off"}
    Rejection:
      type: object
      required: [index, cause]
      properties:
        index: {type: integer}
        cause: {type: string}
    Receipt:
      type: object
      required: [stored, repeated, missing, paused, ignored, ignored_signals, rejected]
      properties:
        stored: {type: integer}
        repeated: {type: integer}
        missing: {type: integer}
        paused: {type: integer}
        ignored: {type: integer}
        ignored_signals: {$ref: "#/components/schemas/Texts"}
        rejected: {type: array, items: {$ref: "#/components/schemas/Rejection"}}
    Period:
      type: object
      additionalProperties: false
      properties:
        from: {$ref: "#/components/schemas/MaybeTime"}
        to: {$ref: "#/components/schemas/MaybeTime"}
    ReportSummary:
      type: object
      required: [id, patient, from, to, made_at, made_by, verdict, violations, readings, unread]
      properties:
        id: {type: integer}
        patient: {type: string}
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time"}
        made_at: {$ref: "#/components/schemas/Time"}
        made_by: {type: string}
        verdict: {enum: [safe, unsafe, partly_checked, unchecked]}
        violations: {type: integer}
        readings: {type: integer}
        unread: {type: integer, description: "Stored readings that the site's signals no longer cover"}
    Reports:
      type: object
      required: [items, next]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/ReportSummary"}}
        next: {type: [integer, "null"]}
    Point:
      type: object
      required: [time, value, diastolic, levels]
      properties:
        time: {$ref: "#/components/schemas/Time"}
        value: {$ref: "#/components/schemas/Band"}
        diastolic: {$ref: "#/components/schemas/Band"}
        levels: {$ref: "#/components/schemas/Texts"}
    Series:
      $ref: "#/components/schemas/Signal"
      required: [count, points]
      properties:
        count: {type: integer}
        points: {type: array, description: "One for each 400th of the readings' span that has any", items: {$ref: "#/components/schemas/Point"}}
    Report:
      $ref: "#/components/schemas/ReportSummary"
      required: [policies, findings, series]
      properties:
        policies: {type: array, items: {$ref: "#/components/schemas/JudgedPolicy"}}
        findings: {type: array, description: The first 500 of each policy, items: {$ref: "#/components/schemas/Finding"}}
        series: {type: array, items: {$ref: "#/components/schemas/Series"}}
