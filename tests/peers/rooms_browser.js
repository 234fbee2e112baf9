// A hospital's console, whose second room has no sidecars, which is an incident.
"use strict";

const { browse, hands, logIn } = require("./chromium.js");

const [url, password, spec] = process.argv.slice(2);

browse(url, async (open) => {
  const page = await open({ viewport: { width: 1280, height: 640 } });
  const { banner, isSound } = hands(page);
  await page.goto(url);
  await logIn(page, "nurse", password);
  await banner(/Attention in \d rooms?/);
  for (const name of ["OR 0", "OR 1"]) {
    await page.getByRole("row").filter({ hasText: name }).filter({ hasText: spec.slice(0, 12) }).filter({ hasText: /\/\d+\/.*\d ms/ }).waitFor();
  }
  await page.getByRole("row").filter({ hasText: "OR 1" }).filter({ hasText: /active incidents?: .*does not answer/ }).waitFor();
  await isSound();
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
});
