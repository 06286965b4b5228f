// Call the app's server, whose addresses all begin with the key.

const ROOT = new URL("../../", import.meta.url);
const MOST_KEPT_ALIVE = 60_000; // bytes, above which browsers refuse the request

/** The server's refusal of a request, with its HTTP status and the problems that it names. */
export class Refusal extends Error {
  constructor(status, { error, problems }) {
    super(error);
    this.status = status;
    this.problems = problems ?? [];
  }
}

/** Fetch a document, such as "schema". */
export function get(path) {
  return request(path);
}

/** Send a document, and return the answer. */
export function post(path, document = {}, { outlivesPage = false } = {}) {
  const headers = { "Content-Type": "application/json" };
  const body = new TextEncoder().encode(JSON.stringify(document));
  const keepalive = outlivesPage && body.length < MOST_KEPT_ALIVE;
  return request(path, { method: "POST", headers, body, keepalive });
}

/** Copy a chosen or dropped file into the project's folder, and return its name there. */
export async function upload(file) {
  const path = `upload?name=${encodeURIComponent(file.name)}`;
  return (await request(path, { method: "POST", body: file })).file;
}

/** Return the address of a file in the project's folder. */
export function fileAddress(path) {
  return new URL(`files/${path.split("/").map(encodeURIComponent).join("/")}`, ROOT).href;
}

async function request(path, options) {
  const response = await fetch(new URL(`api/${path}`, ROOT), options);
  if (response.ok) return response.json();
  const answer = await response.json().catch(() => ({ error: response.statusText }));
  throw new Refusal(response.status, answer);
}
