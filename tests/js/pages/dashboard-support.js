import { BASALT_URL, newPage } from "./support.js";

/** A page that has signed in with `key`, and says yes when it is asked. */
export async function signedIn(t, key) {
  const page = await newPage(t, { permissions: ["clipboard-read", "clipboard-write"] });
  page.on("dialog", (dialog) => dialog.accept());
  await page.goto(`${BASALT_URL}/dashboard`);
  await page.getByLabel("Secret key").fill(key);
  await press(page, "Sign in");
  await page.getByRole("heading", { name: "Overview" }).waitFor();
  return page;
}

export const press = (place, name) => place.getByRole("button", { name, exact: true }).first().click();
export const follow = (page, name) => page.getByRole("main").getByRole("link", { name, exact: true }).first().click();
export const open = (page, name) =>
  page.getByRole("navigation", { name: "Dashboard" }).getByRole("link", { name, exact: true }).click();
/** The input whose label begins so; a label also holds its hint. */
export const field = (page, label) => page.getByLabel(new RegExp(`^${label}`));
