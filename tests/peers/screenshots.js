// Usage: screenshots.js INTERLOCK FOLDER
// Runs both demos, and takes a picture of each page of their consoles at two sizes.
"use strict";

const { spawn } = require("node:child_process");
const readline = require("node:readline");
const { NESTED_POLICY, launch, logIn } = require("./chromium.js");

const SIZES = { desktop: { width: 1440, height: 900 }, tablet: { width: 820, height: 1180 }, phone: { width: 360, height: 740 } };

async function invitation(demo) {
  let url;
  for await (const line of readline.createInterface(demo.stdout)) {
    const last = line.split(" ").at(-1);
    if (line.includes("Open the console")) url = last;
    if (line.includes("password")) return [url, last];
  }
  throw new Error("the demo has ended");
}

async function roomTour({ demo, page, password, shoot, click }) {
  await shoot("login", "Log in to");
  await logIn(page, "visitor", password);
  await shoot("calm", "All rules are running");
  for (const [fault, text] of [["Reordering", "sent before"], ["Bad value", "cannot be 400"]]) {
    await click("button", fault);
    await page.getByText("The microscope was told").filter({ hasText: text }).waitFor();
  }
  await page.getByText("Suspended", { exact: true }).first().waitFor({ state: "hidden" });
  await shoot("room", /^\d+ active incidents$/);
  await click("link", "sent before");
  await shoot("incident", "The room was reset");
  await click("button", "Override rule");
  await shoot("override", "Commands that would be blocked");
  await page.keyboard.press("Escape");
  for (const [name, text] of [["History", "in all"], ["Rules", "Blocks and halts"], ["Accounts", "This is you"]]) {
    await click("link", name);
    await shoot(name.toLowerCase(), text);
  }
  await click("link", "Room");
  demo.kill();
  await shoot("lost", "Connection lost");
}

async function vitalsTour({ demo, page, password, shoot, click }) {
  await click("button", "Register as a patient");
  await shoot("register", "The same password again");
  await click("button", "I have an account");
  await logIn(page, "admin", password);
  await shoot("vitals-room", "Heart rate was high");
  await click("link", "Blood pressure was");
  await shoot("vitals-incident", "The readings that caused it");
  await click("link", "Open the patient");
  await shoot("patient-for-staff", "Earlier reports");
  await click("link", "Patients");
  await shoot("patients", "Last violation");
  await click("link", "Policies");
  await shoot("policies", "Applies to");
  await click("link", "Edit high-pressure-after-low");
  await shoot("editor", "A double circle");
  await page.getByLabel("Chosen patients").check();
  await page.getByLabel("Policy text").fill(NESTED_POLICY.replace("low", "lwo"));
  await shoot("editor-mistake", "1 mistake");
  await page.getByLabel("Policy text").fill(NESTED_POLICY);
  await shoot("editor-nested", "A double circle");
  await click("button", "Log out");
  await page.getByRole("dialog").getByRole("button", { name: "Log out" }).click();
  await logIn(page, "simulated", password);
  await page.getByText("You are logged out").waitFor({ state: "hidden" });
  await shoot("patient", "Earlier reports");
  await click("button", "Enter a reading");
  await page.getByRole("combobox").selectOption("BP");
  await shoot("reading", "Systolic (upper)");
  await page.keyboard.press("Escape");
  await click("button", "All readings");
  await shoot("report", "Policies used");
  await click("link", "Back to my vital signs");
  await page.getByText("Earlier reports").waitFor();
  demo.kill();
  await shoot("patient-lost", "Connection lost");
}

async function main(interlock, folder) {
  for (const [tour, flags, sizes] of [[roomTour, [], ["desktop", "tablet"]], [vitalsTour, ["--vitals"], ["desktop", "phone"]]]) {
    const browser = await launch();
    const demo = spawn(interlock, ["demo", ...flags], { stdio: ["ignore", "pipe", "inherit"] });
    try {
      const [url, password] = await invitation(demo);
      demo.stdout.resume();
      const page = await browser.newPage({ reducedMotion: "reduce", locale: "en-GB" });
      const shoot = async (name, text) => {
        await page.getByText(text).first().waitFor({ state: "attached" });
        for (const size of sizes) {
          await page.setViewportSize(SIZES[size]);
          await page.evaluate(() => new Promise((drawn) => requestAnimationFrame(drawn)).then(() => window.scrollTo(0, 0)));
          await page.screenshot({ path: `${folder}/${name}-${size}.png`, fullPage: true });
        }
      };
      await page.goto(url);
      await tour({ demo, page, password, shoot, click: (role, name) => page.getByRole(role, { name }).first().click() });
    } finally {
      demo.kill();
      await browser.close();
    }
  }
}

main(...process.argv.slice(2));
