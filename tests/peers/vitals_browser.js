// Usage: vitals_browser.js CONSOLE_URL PASSWORD journey|editor
// Visits a site with the signals and policies of specs/vital-signs, an admin `admin` and a viewer
// `vera`. Registration is open for `journey`, and switched off for `editor`.
"use strict";

const assert = require("node:assert/strict");
const { NESTED_POLICY, browse, collisions, hands, logIn, status } = require("./chromium.js");

const [url, password, visit] = process.argv.slice(2);
const PHONE = { viewport: { width: 360, height: 740 }, timezoneId: "Europe/Berlin" };
const MARKUP = `<img src=x onerror="window.pwned=1"><b>bold</b>`;
const SLOW_PULSE = `# ${MARKUP}
begin := if (HR = lwo, TIME = 0) then
  if (HR = low, TIME > 30) then return unsafe; else return safe; end if;
else return safe; end if; end;`;

async function staff(open, name) {
  const page = await open();
  await page.goto(url);
  await logIn(page, name, password);
  await page.getByRole("heading", { name: "Home care" }).waitFor();
  return page;
}

async function register(page, name) {
  const { press, isSound } = hands(page);
  await page.goto(url);
  await press("button", "Register as a patient");
  await page.getByLabel("Name, with no spaces").fill(name);
  for (const label of ["Password, of at least", "The same password"]) await page.getByLabel(label).fill(password);
  await isSound();
  await press("button", /^Register$/);
  await page.getByRole("heading", { name: "My vital signs" }).waitFor();
}

async function writePolicy(page) {
  const { see, press, isSound } = hands(page);
  await press("link", /^Policies$/);
  await press("link", "Add a policy");
  await see("If heart rate is low");
  await page.getByLabel("Name").fill("slow-pulse");
  await page.getByLabel("Policy text").fill(SLOW_PULSE);
  await see("but found lwo");
  await see("A policy names levels");
  assert.equal(await page.locator("svg.automaton").count(), 0);
  assert.equal(await page.locator(".underlay .bad span").textContent(), "lwo");
  await isSound();
  await press("button", "Line 2, column 19");
  await page.keyboard.type("low");
  await see("No mistakes");
  await page.locator("svg.automaton .node.bad").waitFor();
  await see("more than 30 s after the clock started, that is unsafe");
  await isSound();
  await press("button", "Save the policy");
  await press("button", /^Save$/);
  await see("saved as version 1");

  await press("link", "Edit slow-pulse");
  await page.getByLabel("Priority").selectOption("high");
  await press("button", "Save the policy");
  await press("button", /^Save$/);
  await see("saved as version 2");
  await page.locator(".policy").filter({ hasText: "slow-pulse" }).getByText("High", { exact: true }).waitFor();
  await isSound();
}

async function takeReadings(page) {
  const { see, press, isSound } = hands(page);
  const dialog = page.getByRole("dialog");
  const enter = async (signal, values, time = "") => {
    await press("button", "Enter a reading");
    await dialog.getByRole("combobox").selectOption(signal);
    for (const [place, value] of values.entries()) await dialog.locator(".pair input").nth(place).fill(value);
    await dialog.getByLabel("Taken at").fill(time);
    await press("button", /^Save$/);
  };
  const save = (...reading) => enter(...reading).then(() => dialog.waitFor({ state: "hidden" }));
  const tile = (name, text) => page.locator(".tile").filter({ hasText: name }).filter({ hasText: text }).waitFor();

  for (const [signal, values, why] of [["HR", [MARKUP], "is not a reading of HR"], ["HR", ["NaN"], "a missing reading"], ["BP", ["80", "120"], "must be above"]]) {
    await enter(signal, values);
    await see(why);
    await isSound();
    await press("button", "Cancel");
  }
  await save("HR", ["45"], "2024-03-05T10:00");
  await save("HR", ["44"], "2024-03-05T10:01");
  await save("HR", ["normal"], "2024-03-05T10:02");
  await tile("Heart rate", /Was normal.*Not current/);
  await see("Heart rate was low for");

  for (const what of ["collection", "live monitoring"]) {
    await press("button", `Stop ${what}`);
    await press("button", /^Stop$/);
    await see(`${what} is off`);
  }
  await save("TEMP", ["38,6"]);
  await tile("Temperature", /38\.6°CHigh\d+ s ago/);
  await save("BP", ["150", "80"]);
  await tile("Blood pressure", /150\/80mmHgSystolic highDiastolic normal/);
  await isSound();
  for (const what of ["collection", "live monitoring"]) {
    await press("button", `Start ${what}`);
    await see(`${what} is on`);
  }
}

/** Gives the address of the report. */
async function readReports(page) {
  const { see, press, isSound } = hands(page);
  const verdict = (text) => page.locator(".verdict").getByRole("heading", { name: text, exact: true }).waitFor();
  const ask = async (from, to) => {
    await page.getByLabel("From", { exact: true }).fill(from);
    await page.getByLabel("To", { exact: true }).fill(to);
    await press("button", "Report on this period");
  };
  await ask("2024-03-05T11:00", "2024-03-05T09:00");
  await see("The period must begin before it ends");
  await ask("2024-03-05T09:00", "2024-03-05T11:00");
  await verdict("Unsafe");
  const address = page.url();
  assert.match(await page.locator(".sections > li").filter({ hasText: "slow-pulse" }).innerText(), /Unsafe, with 1 violation\s+Version 2/);
  assert.match(await page.locator(".findings").innerText(), /Heart rate was low for .*\s+5 Mar 2024, 10:01:00 · slow-pulse/);
  const chart = page.getByRole("img", { name: "Heart rate. 3 readings. Normal: 60–100. 1 violation marked" });
  const [span, line, band, word] = await chart.evaluate((svg) =>
    [".span", ".outline", ".band", ".words[d^=M]"].map((it) => svg.querySelector(it).getBoundingClientRect().toJSON()),
  );
  assert.ok(Math.abs(span.left - line.left) < 3 && Math.abs(span.right - line.right) < 3, "the violation spans the two low readings");
  assert.ok(line.top > band.bottom && word.left > span.right, "they are below the band, and the word comes later");
  await isSound();

  for (const [from, to, text] of [["2024-03-05T10:02", "2024-03-05T10:03", "Only partly checked"], ["2024-03-01T00:00", "2024-03-02T00:00", "Not checked"]]) {
    await press("link", "Back to my vital signs");
    await ask(from, to);
    await verdict(text);
    assert.equal(await page.locator(".verdict .good, .verdict.good").count(), 0);
  }
  await press("link", "Back to my vital signs");
  await press("button", "Last hour");
  await page.getByRole("img", { name: "Blood pressure. 1 reading" }).locator(".trace.diastolic").waitFor({ state: "attached" });

  const series = [0, 1, 2, 3, 60, 61, 62].map((second) => ({ time: Date.UTC(2024, 0, 1, 11, 0, second), signal: "SpO2", value: 97 }));
  assert.equal(await status(page, "POST", "patients/pat@home/readings", { readings: series }), 200);
  await press("link", "Back to my vital signs");
  await ask("2024-01-01T00:00", "2024-01-02T00:00");
  const outline = await page.getByRole("img", { name: "Oxygen saturation. 7 readings" }).locator(".outline").getAttribute("d");
  assert.equal(outline.match(/M/g).length, 2, "the line breaks at the gap");

  // These fill the first page.
  for (let count = 0; count < 50; count++) assert.equal(await status(page, "POST", "patients/pat@home/reports", { from: "2024-03-05T09:02:00Z", to: "2024-03-05T09:03:00Z" }), 200);
  await press("link", "Back to my vital signs");
  const find = async (day) => {
    for (const label of ["First day", "Last day"]) await page.getByLabel(label).fill(day);
  };
  await find("2024-03-06");
  await see("No report was made on those days");
  await find("2024-03-05");
  await press("button", "Older");
  await press("link", "5 Mar 2024, 09:00:00 to 11:00:00");
  await verdict("Unsafe");
  assert.equal(page.url(), address);
  return address;
}

async function journey(open) {
  const admin = await staff(open, "admin");
  await writePolicy(admin);

  const [pat, paths] = [await open(PHONE), new Set()];
  pat.on("request", (request) => paths.add(new URL(request.url()).pathname));
  // A phone's clock can be wrong, and a staff member may have left the sound on.
  await pat.addInitScript(() => {
    const { now } = Date;
    Date.now = () => now() - 3 * 3_600_000;
    localStorage.setItem("interlock-sound", "on");
    window.AudioContext = null;
  });
  await register(pat, "Pat@home");
  await takeReadings(pat);
  const report = await readReports(pat);
  await pat.goto(`${url}#/accounts`);
  await hands(pat).see("Earlier reports");
  await pat.locator(".banner").waitFor({ state: "detached" });
  await pat.context().setOffline(true);
  await hands(pat).banner("Connection lost");
  await pat.context().setOffline(false);
  await pat.locator(".banner").waitFor({ state: "detached" });
  assert.deepEqual([...paths].filter((it) => !/^\/($|assets\/|v1\/(session|registration|patients\/pat(@|%40)home))/.test(it) && it.startsWith("/")), []);

  const other = await open(PHONE);
  await register(other, "other");
  const id = report.split("/").at(-1);
  for (const [address, why] of [[report, "A patient sees only their own data"], [`${url}#/patients/other/reports/${id}`, "There is no such report"]]) {
    await other.goto(address);
    await hands(other).banner(why);
    assert.equal((await other.locator("main").innerText()).trim(), `${why}.`);
  }
  assert.equal(await status(other, "GET", `patients/pat%40home/reports/${id}`), 403);
  assert.equal(await status(other, "GET", `patients/other/reports/${id}`), 404);
  await other.close();

  const viewer = await staff(open, "vera");
  for (const [address, text] of [["policies/slow-pulse", "Applies to"], ["patients", "Last violation"], ["patients/pat@home", "Page 1"]]) {
    await viewer.goto(`${url}#/${address}`);
    await hands(viewer).see(text);
    assert.deepEqual(await viewer.locator("main :is(button, .button):not(.pager *)").allInnerTexts(), []);
  }
  await viewer.close();

  const { see, press, isSound } = hands(admin);
  await press("link", /^Room$/);
  await press("link", "Heart rate was low");
  await see("The readings that caused it");
  assert.match(await admin.locator(".english").innerText(), /watch what follows:\n {2}If /);
  assert.equal(await admin.getByRole("button", { name: /Reset|Override/ }).count(), 0);
  await isSound();
  await press("link", "Open the patient");
  await press("button", "Erase the patient");
  await admin.getByLabel("Type the patient's name").fill("pat@home");
  await press("button", /^Erase$/);
  await see("1 patient");
  await isSound();
  await hands(pat).banner("Your login has ended");
}

async function editor(open) {
  const page = await open();
  const { see, banner, press, isSound } = hands(page);
  await page.goto(url);
  await see("call the emergency services");
  assert.deepEqual(await page.getByRole("button").allInnerTexts(), ["Log in"]);
  await logIn(page, "admin", password);
  await press("link", /^Patients$/);
  for (const name of ["ann", "bob"]) {
    await press("button", "Add a patient");
    await page.getByLabel("Name, with").fill(name);
    await press("button", /^Add$/);
    await page.getByRole("dialog").waitFor({ state: "hidden" });
    await page.getByRole("link", { name }).waitFor();
  }
  await page.getByLabel("Search").fill("BO");
  await see("1 patient");

  const [area, drawing] = [page.getByLabel("Policy text"), page.locator("svg.automaton")];
  for (const name of ["high-pressure-after-high-heart-rate", "high-pressure-after-low-heart-rate", "lasting-high-heart-rate"]) {
    await press("link", /^Policies$/);
    await press("link", `Edit ${name}`);
    assert.deepEqual(await drawing.evaluate(collisions), [], name);
  }

  // The answer about a bad text comes after that about the good one which follows it.
  let hold;
  const held = new Promise((resolve) => (hold = resolve));
  await page.route("**/policy-checks", (route) => hold(route), { times: 1 });
  await area.fill("nonsense");
  const late = await held;
  await area.fill(NESTED_POLICY);
  await see("If oxygen saturation is low");
  await Promise.all([page.waitForResponse("**/policy-checks"), late.continue()]);
  assert.deepEqual(await drawing.evaluate(collisions), [], "nested");

  await page.getByLabel("Chosen patients").check();
  await press("checkbox", "bob", "Space");
  await area.evaluate((it) => (it.focus(), it.setSelectionRange(3, 8)));
  assert.equal(await status(page, "POST", "patients", { name: "abe" }), 200);
  await page.getByLabel("abe").waitFor();
  assert.deepEqual(await area.evaluate((it) => [it.value, it.selectionStart, it.selectionEnd, it === document.activeElement]), [NESTED_POLICY, 3, 8, true]);
  assert.deepEqual(await page.locator(".ticks label:has(:checked)").allInnerTexts(), ["bob"]);
  await see("No mistakes");
  await isSound();
  await press("button", "Save the policy");
  await press("button", /^Save$/);
  await page.locator(".policy").filter({ hasText: /Version2.*Applies tobob/ }).waitFor();

  await press("link", "Edit lasting");
  await area.fill("begin := return safe; end;");
  await see("can never be violated");
  assert.equal(await status(page, "PUT", "policies/lasting-high-heart-rate", { text: NESTED_POLICY }), 200);
  await banner("Meanwhile admin has saved version 3");
  await press("button", "Save the policy");
  await press("button", /^Save$/);
  await see("was changed meanwhile");
  await press("button", "Cancel");
  await press("button", "Drop mine");
  await see("If oxygen saturation is low");
  assert.equal(await area.inputValue(), NESTED_POLICY);

  await press("link", /^Policies$/);
  await press("button", "Remove lasting");
  await press("button", /^Remove$/);
  await page.getByRole("heading", { name: "lasting-high-heart-rate", exact: true }).waitFor({ state: "detached" });
}

browse(url, { journey, editor }[visit]);
