// Asking the server. Addresses are relative, so that the page also works behind a proxy.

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
  throw new Error(problem.detail ?? `The server failed (${response.status}). Try again.`);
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
