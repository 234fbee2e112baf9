// An admin adds or changes a policy.

import { call, changed } from "./api.js";
import { assignment } from "./assignment.js";
import { automaton } from "./automaton.js";
import { ask, choice, field, toast } from "./dialog.js";
import { byId, fieldsOf, h } from "./dom.js";
import { Draft } from "./draft.js";
import { card, withCode } from "./marks.js";
import { LOAD_PATIENCE, english } from "./vitals.js";
import { counted, person } from "./words.js";

const TEMPLATE = `# The heart rate must not stay low for more than 30 seconds.
begin :=
  if (HR = low, TIME = 0) then
    if (HR = low, TIME > 30) then
      return unsafe;
    else
      return safe;
    end if;
  else
    return safe;
  end if;
end;
`;
const GUIDE = "A test names a vital sign and a level: `high`, `normal` or `low`. `TIME = 0` starts the clock, and `TIME > 30` reads it in seconds.";
const NAME = { maxlength: 64, pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]*", title: "Letters from a to z, digits and . _ -, with no spaces" };
/** @type {[string, string][]} */
const PRIORITIES = [["high", "High"], ["medium", "Medium"], ["low", "Low"]];

/**
 * What an edit starts from. Later loads leave it alone.
 * @param {StaffPolicy | undefined} policy
 */
function begin(policy) {
  const { version = 0, priority = "medium", text = TEMPLATE, patients = null } = policy ?? {};
  return { version, priority, draft: new Draft(text), whom: assignment(patients) };
}

/**
 * @param {Draft} draft
 * @returns {Element}
 */
function preview({ check, isChecked }) {
  const waiting = () => h("p.empty", {}, check ? "This shows once the text has no mistakes." : "Checking…");
  return h(
    `div.stack.${isChecked ? "" : "outdated"}`,
    { key: "preview" },
    card("In plain English", check?.english ? english(check.english) : waiting()),
    card("Its automaton", check?.drawing ? automaton(check.drawing) : waiting()),
  );
}

/**
 * @param {string | null} name null for a new policy
 * @returns {PlainSheet}
 */
export function editorPage(name) {
  /** @type {ReturnType<typeof begin> | null} */
  let edit = null;
  /** As it is in force now. @type {StaffPolicy | undefined} */
  let stored;
  /** @type {string[] | null} */
  let patients = null;

  async function load() {
    edit?.draft.retry();
    /** @type {[StaffPolicy[], Patient[]]} */
    const [policies, all] = await Promise.all([call("GET", "policies", undefined, LOAD_PATIENCE), call("GET", "patients", undefined, LOAD_PATIENCE)]);
    [stored, patients] = [policies.find((it) => it.name === name), all.map((it) => it.name)];
    if (stored || name === null) edit ??= begin(stored);
  }

  /** @param {Event} event */
  function onsubmit(event) {
    if (!edit) return;
    const { draft, whom, version } = edit;
    if (draft.isChecked && draft.check?.errors.length) {
      toast("The policy is not saved, since its text has a mistake.");
      return byId("policy-text").focus();
    }
    const { name: own = name ?? "", priority } = fieldsOf(event);
    const change = { text: draft.text, priority, patients: whom.value(), version };
    const content = [
      h("p", {}, `It applies at once to ${change.patients ? counted(change.patients.length, "patient") : "all patients"}. Earlier reports stay as they are.`),
      change.patients?.length === 0 && h("p.caution", {}, "No patient is chosen, so it watches nobody."),
    ];
    ask(`Save ${own}?`, content, "Save", async () => {
      const saved = await call("PUT", `policies/${encodeURIComponent(own)}`, change);
      location.hash = "#/policies";
      return `The policy is saved as version ${saved.version}.`;
    });
  }

  /** @returns {Child} */
  function conflict() {
    if (name === null || !edit || edit.version === (stored?.version ?? 0)) return null;
    const onclick = () => {
      if (stored) edit = begin(stored);
      else if (edit) edit.version = 0;
      changed();
    };
    const text = stored ? `Meanwhile ${person(stored.changed_by)} has saved version ${stored.version}, so your changes cannot be saved.` : "Meanwhile this policy has been removed.";
    const button = h("button", { onclick }, stored ? "Drop mine, and open that version" : "Keep mine as a new policy");
    return h("div.notice.doubt", { key: "conflict", role: "alert" }, h("p", {}, text), button);
  }

  /** @type {(edit: ReturnType<typeof begin>) => Element} */
  const form = ({ draft, whom, priority }) =>
    h(
      "form.card",
      // A new draft needs a new text area.
      { key: draft.id, onsubmit },
      h(
        "div.filters",
        {},
        name === null && field("Name", h("input", { name: "name", required: true, autocomplete: "off", autocapitalize: "none", placeholder: "lasting-low-heart-rate", ...NAME })),
        field("Priority of its incidents", choice("priority", PRIORITIES, priority)),
      ),
      h("p.note", {}, withCode(GUIDE)),
      draft.view(),
      whom.view(patients ?? []),
      h("div.buttons", { key: "buttons" }, h("button.primary", {}, "Save the policy"), h("a.button", { href: "#/policies" }, "Cancel")),
    );

  const view = () => [
    h("header.title", {}, h("div", {}, h("p.kicker", {}, h("a", { href: "#/policies" }, "Policies"), edit?.version ? h("span.tag", {}, `Version ${edit.version}`) : null), h("h1", {}, name ?? "A new policy"))),
    conflict(),
    edit ? h("div.columns.even", { key: "editor" }, form(edit), preview(edit.draft)) : patients && h("p.card.empty", {}, "There is no such policy."),
  ];

  return { title: name ?? "A new policy", load, view };
}
