// What the page keeps in the browser, and asks of it.

import { byId, setText } from "./dom.js";

// Storage can be switched off, and the page must still warn.
export function remembered(key) {
  try {
    return localStorage.getItem(key);
  } catch {
    return null;
  }
}

export function remember(key, value) {
  try {
    localStorage.setItem(key, value);
  } catch (error) {
    console.warn(error);
  }
}

/** Follows the system's theme until the button is pressed. */
export function manageTheme(onChange) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = remembered("theme");
  const isDark = () => (chosen ? chosen === "dark" : system.matches);
  const apply = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    setText(byId("theme"), isDark() ? "Light" : "Dark");
    byId("theme").setAttribute("aria-label", `Use the ${isDark() ? "light" : "dark"} theme`);
    onChange();
  };
  system.addEventListener("change", apply);
  byId("theme").onclick = () => {
    chosen = isDark() ? "light" : "dark";
    remember("theme", chosen);
    apply();
  };
  apply();
}

/** Asks that the screen stay on and the tab not be put to sleep. A browser may refuse either. */
export function stayAwake() {
  const notice = byId("screen-sleeps");
  let dismissed = !matchMedia("(pointer: coarse)").matches;
  notice.querySelector("button").onclick = () => (notice.hidden = dismissed = true);
  const keepScreenOn = async () => {
    if (document.hidden) return;
    // Over plain HTTP from another device there is no such thing to ask for.
    const granted = await navigator.wakeLock?.request().catch(() => null);
    notice.hidden = dismissed || Boolean(granted);
  };
  document.addEventListener("visibilitychange", keepScreenOn);
  keepScreenOn();
  navigator.locks
    ?.request("awake", { mode: "shared" }, () => new Promise(() => {}))
    .catch(() => {});
}
