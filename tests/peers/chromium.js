// Starts the Chromium that INTERLOCK_CHROMIUM names, so that it calls nothing but the page, and works it.
"use strict";

const assert = require("node:assert/strict");
const axe = require("axe-core");
const { chromium } = require("playwright-core");

const QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--no-proxy-server"];

exports.launch = () => chromium.launch({ executablePath: process.env.INTERLOCK_CHROMIUM, args: QUIET });

exports.logIn = async (page, name, password) => {
  await page.getByLabel("Name").fill(name);
  await page.getByLabel("Password").fill(password);
  await page.keyboard.press("Enter");
};

// `visit` gets a function that opens a page with cookies of its own. A script's error, a breach of
// the content policy or a call to another address fails it.
exports.browse = async (url, visit) => {
  const [browser, pages, problems] = [await exports.launch(), [], []];
  const open = async (options) => {
    const page = await browser.newPage({ reducedMotion: "reduce", locale: "en-GB", ...options });
    page.setDefaultTimeout(60_000);
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (line) => /Content Security|Trusted|attribute/.test(line.text()) && problems.push(line.text()));
    // The browser draws a date field's button from a `data:` address.
    page.on("request", (request) => [url, "data:"].some((it) => request.url().startsWith(it)) || problems.push(request.url()));
    pages.push(page);
    return page;
  };
  try {
    await visit(open);
  } catch (error) {
    for (const page of pages.filter((it) => !it.isClosed())) console.error(await page.locator("body").innerText());
    console.error(problems);
    throw error;
  } finally {
    await browser.close();
  }
  assert.deepEqual(problems, []);
};

// Runs in the page. It gives null if a busy machine has made the page turn grey meanwhile.
async function audit() {
  let wasGrey = false;
  const look = () => (wasGrey ||= document.querySelector("main.stale") !== null);
  const observer = new MutationObserver(look);
  observer.observe(document.querySelector("main"), { attributes: true });
  look();
  const { violations } = await window.axe.run({ runOnly: ["wcag2a", "wcag2aa"], preload: false });
  observer.disconnect();
  return wasGrey ? null : violations.map((it) => [it.id, it.nodes[0].html]);
}

exports.hands = (page) => ({
  see: (text) => page.getByText(text).first().waitFor(),
  banner: (text) => page.getByRole("alert").filter({ hasText: text }).waitFor(),
  // Only the keyboard is used, so this fails for a control that it cannot reach.
  press: async (role, name, key = "Enter") => {
    const control = page.getByRole(role, { name }).last();
    await control.waitFor();
    for (let tabs = 0; !(await control.evaluate((it) => it === document.activeElement)); tabs++) {
      assert.ok(tabs < 100, `the keyboard does not reach ${name}`);
      await page.keyboard.press("Tab");
    }
    await page.keyboard.press(key);
  },
  // No text has become markup, nothing scrolls sideways, and the page meets WCAG 2 AA as far as a program can tell.
  isSound: async () => {
    assert.equal(await page.locator("main img:not(.brand img), main b, dialog img, dialog b").count(), 0);
    assert.equal(await page.evaluate("window.pwned"), undefined);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= window.innerWidth), "the page scrolls sideways");
    await page.evaluate(`${axe.source}; null`);
    let violations = null;
    while (!violations) {
      await page.locator("main.stale").waitFor({ state: "detached" });
      violations = await page.evaluate(audit);
    }
    assert.deepEqual(violations, []);
  },
});

// Three levels deep, with a second branch.
exports.NESTED_POLICY = `begin :=
  if (HR = high, TIME = 0) then
    if (BP = high/normal, TIME <= 20) then
      if (SpO2 = low, TIME < 60) then return unsafe;
      else return safe; end if;
    else return safe; end if;
  else
    if (TEMP = high, TIME = 0) then
      if (HR = low, TIME > 5) then return safe;
      else return unsafe; end if;
    else return safe; end if;
  end if;
end;`;

// Calls the API with a page's login, and gives the status.
exports.status = (page, method, path, body) => {
  return page.evaluate(async ([method, path, body]) => {
    const headers = { "Content-Type": "application/json", "X-CSRF-Token": (await (await fetch("v1/session")).json()).csrf_token };
    return (await fetch(`v1/${path}`, { method, headers, body: JSON.stringify(body) })).status;
  }, [method, path, body]);
};

// Runs in the page. An automaton's labels and nodes that lie on each other, on another's edge, or outside it.
exports.collisions = (svg) => {
  const boxes = [...svg.querySelectorAll(".label, .node")].map((it) => ({ it, box: it.getBBox() }));
  const meet = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
  const frame = svg.viewBox.baseVal;
  const lines = [...svg.querySelectorAll(".line")].map((line) => ({
    edge: line.parentNode,
    spots: Array.from({ length: 100 }, (_, step) => line.getPointAtLength((line.getTotalLength() * step) / 100)).map(({ x, y }) => ({ x, y, width: 0, height: 0 })),
  }));
  const isHit = ({ it, box }) =>
    boxes.some((other) => other.it !== it && meet(box, other.box)) ||
    (it.matches(".label") && lines.some(({ edge, spots }) => edge !== it.parentNode && spots.some((spot) => meet(box, spot)))) ||
    box.x < frame.x ||
    box.x + box.width > frame.x + frame.width;
  return boxes.filter(isHit).map(({ it }) => it.textContent);
};
