// What the pages read of the API's answers. openapi.yaml has them whole.

type Role = "patient" | "viewer" | "clinician" | "engineer" | "admin";
type Priority = "high" | "medium" | "low";
type Child = Node | string | null | false | Child[];
type Value = string | number | boolean;

interface Account { name: string; role: Role }
interface Session extends Account { expires_at: string; csrf_token: string }
interface Site { vitals: boolean; open: boolean }
interface Page<T> { items: T[]; total: number; next: number | null }

interface Incident {
  id: string;
  state: "active" | "acknowledged" | "resolved";
  kind: string;
  cause: string;
  rule: string | null;
  hazard: string | null;
  service: string;
  device: string;
  room: string;
  priority: Priority;
  shadow: boolean;
  message: string;
  explanation: string | null;
  count: number;
  blocked: number;
  ongoing: boolean;
  opened_at: string;
  last_at: string;
  escalated_at: string | null;
  acknowledged_by: string | null;
}

interface Witness {
  location: string | null;
  seq: number | null;
  time: number;
  facts?: { event: string; fields: Record<string, Value> }[];
}

interface Entry {
  id: string;
  cause: string;
  time: number;
  location: string | null;
  seq: number | null;
  message: string;
  blocked: boolean;
  failed: string | null;
  compared: { term: string; value: Value | null }[];
  bindings?: Record<string, Value>;
  because: Witness[];
  because_forgotten: number;
}

interface WholeIncident extends Incident {
  evidence: Entry;
  formula: string | null;
  marked: [string, string, string] | null;
  steps: { at: string; what: string; by: string | null }[];
}

interface Override { service: string; rule: string | null; seconds_left: number; reason: string; by: string }

interface Status {
  state: string;
  halted: { service: string; rule: string }[];
  suspended: string[];
  unreachable: string[];
  journal_failing: string[];
  overrides: Override[];
}

interface Device {
  name: string;
  device: string;
  room: string;
  shadow: boolean;
  state: string;
  links: { kind: string; to: string; state: string }[];
}

interface Channel { name: string; protocol: string; works: boolean | null; waiting: number; failure: string | null }

interface Simulation {
  displays: [string, string][];
  faults: { name: string; title: string; description: string }[];
}

interface Room {
  version: number;
  now: string;
  room: string;
  status: Status | null;
  devices: Device[];
  monitors: { name: string; state: string }[];
  incidents: Incident[];
  channels: Channel[];
  simulation: Simulation | null;
  rooms: ClusterRoom[] | null;
}

interface ClusterRoom {
  id: string;
  name: string;
  leader: { member: string; spec: string; shadow: string | null; lag_ms: number } | null;
  handler: {
    member: string;
    state: string;
    active_incidents: number;
    priority: Priority | null;
    message: string | null;
    entries_waiting: number;
    console: string | null;
  } | null;
}

interface Rule {
  id: string;
  service: string;
  formula: string;
  action: string;
  priority: Priority;
  hazard: string | null;
  state: string;
  counts: { incidents: number; violations: number; blocked: number; last_at: string | null } | null;
}

/** A page. `load` is called when it opens, and again about once a second. */
interface Sheet {
  title: string;
  load?: () => Promise<void>;
  view: (room: Room) => Child;
}

/** One that needs nothing of the room, as all that a patient sees. */
interface PlainSheet extends Sheet { view: () => Child }

/** `name` is its place in the navigation. */
interface Route { name: string; sheet: PlainSheet }
