// @ts-check
import { byId, field } from "./dom.js";

const tokenKey = "offprint-token";

/** @type {Promise<void> | undefined} */
let asking;

/** Requests that are refused together share one dialog. */
function askForToken() {
  asking ??= new Promise((resolve) => {
    const dialog = /** @type {HTMLDialogElement} */ (byId("token-dialog"));
    byId("token-error").textContent = sessionStorage.getItem(tokenKey) ? "That token was refused." : "";
    field("token").value = "";
    dialog.onclose = () => {
      sessionStorage.setItem(tokenKey, field("token").validity.valid ? field("token").value.trim() : "");
      asking = undefined;
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}

/** An answer of the server's that is no success. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {{code?: string, detail?: string}} problem
   */
  constructor(status, problem) {
    super(problem.detail ?? `The server answered ${status}.`);
    this.code = problem.code;
  }
}

/**
 * @typedef {object} Options
 * @property {Blob | object} [body] A file, or what is sent as JSON.
 * @property {Record<string, string>} [headers]
 * @property {AbortSignal} [signal]
 * @property {(share: number) => void} [onProgress] Is told how much of the body has been sent, from 0 to 1.
 */

/**
 * Sends one request. It uses XMLHttpRequest, because fetch cannot tell how far an upload has come.
 * @param {string} method
 * @param {string} route
 * @param {string | null} token
 * @param {Options} options
 */
async function exchange(method, route, token, { body, headers = {}, signal, onProgress }) {
  signal?.throwIfAborted();
  const request = new XMLHttpRequest();
  request.open(method, `../v1/${route}`); // The URL is relative, so the console works behind a path prefix.
  request.responseType = "blob";
  if (token) request.setRequestHeader("Authorization", `Bearer ${token}`);
  for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
  if (onProgress) request.upload.onprogress = (event) => onProgress(event.total ? event.loaded / event.total : 0);

  const abort = () => request.abort();
  signal?.addEventListener("abort", abort);
  await new Promise((resolve) => {
    request.onloadend = resolve;
    request.send(body instanceof Blob ? body : JSON.stringify(body));
  });
  signal?.removeEventListener("abort", abort);
  signal?.throwIfAborted();
  if (request.status === 0) throw new Error("The server cannot be reached.");
  return { status: request.status, body: /** @type {Blob} */ (request.response), warning: request.getResponseHeader("Offprint-Warning") };
}

/**
 * Calls /v1, and asks for the token until the server takes it.
 * @param {string} method
 * @param {string} route
 * @param {Options} [options]
 */
export async function send(method, route, options = {}) {
  for (;;) {
    const token = sessionStorage.getItem(tokenKey);
    const answer = await exchange(method, route, token, options);
    if (answer.status < 300) return answer;
    if (answer.status !== 401) throw new Refusal(answer.status, await readJSON(answer.body).catch(() => ({})));
    if (token === sessionStorage.getItem(tokenKey)) await askForToken();
  }
}

/** @param {Blob} body */
const readJSON = async (body) => JSON.parse(await body.text());

/**
 * Is send for a route that answers with JSON.
 * @template Answer
 * @param {string} method
 * @param {string} route
 * @param {Options} [options]
 * @returns {Promise<Answer>}
 */
export async function call(method, route, options = {}) {
  const { body } = await send(method, route, options);
  const answer = await readJSON(body);
  options.signal?.throwIfAborted();
  return answer;
}

/** @param {string} path */
export function escapePath(path) {
  const parts = path.replace(/^\//, "").split("/");
  // The browser would resolve these, and so call another route.
  if (parts.includes(".") || parts.includes("..")) throw new Error("A path must not have . or .. as a part.");
  return parts.map(encodeURIComponent).join("/");
}
