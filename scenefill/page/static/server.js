// Asking the server. Addresses are relative, so that the page also works behind a proxy.

import { saveAs } from "./dom.js";

export const UNREACHABLE = "The server does not answer. Check that it is still running.";

export async function request(method, address, body) {
  const isJson = body !== undefined && !(body instanceof FormData);
  const options = isJson
    ? { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } }
    : { body };
  const response = await fetch(address, { method, ...options }).catch(() => {
    throw new Error(UNREACHABLE);
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const detail = problem.detail ?? `The server failed (${response.status}). Try again.`;
  throw Object.assign(new Error(detail), { status: response.status });
}

export async function ask(method, address, body) {
  return (await request(method, address, body)).json();
}

export function formOf(fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) {
    for (const each of [value ?? []].flat()) form.append(name, each);
  }
  return form;
}

export const asText = (steps) => steps.map(({ job, result }) => `${job}:${result}`).join();

/** Save a picture as some steps leave it. With no format, it has the photo's own. */
export async function download(picture, steps, format) {
  const address = `page/pictures/${picture.id}/download?steps=${asText(steps)}`;
  const response = await request("GET", format ? `${address}&format=${format}` : address);
  const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
  saveAs(await response.blob(), name);
}
