// The page's requests.

import { remembered } from "../core/browser.js";

const bed = new URLSearchParams(location.search).get("bed");
let token = remembered("token");

export const useToken = (given) => (token = given);

/** Both return the answer, or throw an error to show, with the HTTP status as `status`. */
export const get = (name, query = {}) => ask(name, query, {});
export const post = (name, body = {}) =>
  ask(name, {}, { method: "POST", body: JSON.stringify(body) });

async function ask(name, query, options) {
  const headers = { "content-type": "application/json" };
  if (token) headers.authorization = `Bearer ${token}`;
  const search = new URLSearchParams(bed === null ? query : { ...query, bed });
  const response = await fetch(`internal/review/${name}?${search}`, { ...options, headers }).catch(
    () => null,
  );
  const reply = await response?.json().catch(() => undefined);
  if (response?.ok && reply !== undefined) return reply;
  const reason = reply?.error ?? "preictal does not answer. Is it still running?";
  throw Object.assign(new Error(reason), { status: response?.status });
}

/** Runs `load` again if it is asked for meanwhile, but never twice at once. */
export function latest(load) {
  let busy = false;
  let again = false;
  return async () => {
    again = true;
    if (busy) return;
    busy = true;
    try {
      while (again) {
        again = false;
        await load();
      }
    } finally {
      busy = false;
    }
  };
}

export function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}
