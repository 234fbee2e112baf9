// Usage: console_browser.js CONSOLE_URL PROXY_URL PASSWORD PID
// A clinician's visit in Chromium. The proxy has the rules of tests/end_to_end/console/spec.yaml.
"use strict";

const assert = require("node:assert/strict");
const fs = require("node:fs");
const { browse, hands, logIn } = require("./chromium.js");

const [url, proxy, password, pid] = process.argv.slice(2);
const MARKUP = `=1+1<img src=x onerror="window.pwned=1"><b>bold</b>`;

async function send(body) {
  const envelope = `<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope"><s:Body>${body}</s:Body></s:Envelope>`;
  const answer = await fetch(proxy, { method: "POST", headers: { "Content-Type": "application/soap+xml" }, body: envelope });
  return answer.status;
}

const bolus = (patient, dose) => send(`<bolus dose="${dose}"><![CDATA[${patient}]]></bolus>`);

async function visit(page) {
  const { see, banner, press, isSound } = hands(page);

  await page.goto(url);
  await logIn(page, "cleo", "not the password");
  await see("The name or the password is wrong");
  await isSound();
  await logIn(page, "cleo", password);
  await banner("All rules are running");
  await press("button", "Sound off");
  await see("Sound on");
  await page.evaluate(() => {
    const { start } = OscillatorNode.prototype;
    window.pulses = 0;
    OscillatorNode.prototype.start = function (when) {
      window.pulses++;
      start.call(this, when);
    };
  });

  assert.deepEqual([await bolus(MARKUP, 6), await bolus(MARKUP, 7)], [202, 400]);
  await banner("Halted · 1 active incident");
  await banner(`High priority: ${MARKUP} has had enough`);
  await page.waitForFunction(() => window.pulses >= 10);
  await isSound();

  await press("link", "has had enough");
  await see("The rule requires");
  assert.match(await page.locator(".explanation").innerText(), /is 13/);
  assert.match(await page.locator("mark").innerText(), /^sum.*<= 10$/);
  const timeline = await page.locator(".fact").allInnerTexts();
  assert.deepEqual(timeline, [6, 7].map((dose) => `bolus(dose: ${dose}, patient: ${JSON.stringify(MARKUP)})`));
  await see("The message was blocked, and the rule halted");

  await press("button", "Acknowledge: ");
  await isSound();
  await press("button", "Cancel");
  await banner("1 active incident");
  await press("button", "Acknowledge: ");
  await press("button", /^Acknowledge$/);
  await see("Acknowledged by cleo");
  await isSound();

  assert.equal(await bolus("another", 1), 400);
  await press("button", "Reset the room");
  await press("button", /^Reset$/);
  await banner("All rules are running");
  await see("The room was reset");
  assert.equal(await bolus("another", 1), 202);

  await press("link", "Rules");
  await see("2, with 2 blocked");
  await press("button", "Override rule limit");
  await page.getByLabel("Reason").fill("Bleeding");
  await press("button", /^Override$/);
  await banner("An override is in force");
  assert.equal(await bolus("another", -1), 202);
  await isSound();

  await press("link", "History");
  await see("3 in all");
  await page.getByLabel("Search").fill("ENOUGH cleo");
  await see("1 in all");
  await isSound();
  const download = page.waitForEvent("download");
  await press("link", "Export CSV");
  const rows = fs.readFileSync(await (await download).path(), "utf8").trim().split("\r\n");
  assert.ok(rows.length === 2 && rows[1].includes(`,"'=1+1<img`), rows.join("\n"));
  assert.deepEqual(await page.locator("nav a").allInnerTexts(), ["Room", "History", "Rules"]);

  // A handler that hangs closes no connection.
  process.kill(Number(pid), "SIGSTOP");
  await banner("Connection lost");
  process.kill(Number(pid), "SIGCONT");
  await banner("An override is in force");
  await page.context().clearCookies();
  await banner("Your login has ended");
}

browse(url, async (open) => visit(await open()));
