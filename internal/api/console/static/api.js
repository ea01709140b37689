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

/**
 * Calls /v1. The URL is relative, so the console works behind a path prefix.
 * @template Answer
 * @param {string} method
 * @param {string} route
 * @param {Blob | object} [body]
 * @returns {Promise<Answer>}
 */
export async function call(method, route, body) {
  for (;;) {
    const token = sessionStorage.getItem(tokenKey);
    const response = await fetch(`../v1/${route}`, {
      method,
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      body: body instanceof Blob ? body : JSON.stringify(body),
    }).catch(() => Promise.reject(new Error("The server cannot be reached.")));
    if (response.status === 401) {
      if (token === sessionStorage.getItem(tokenKey)) await askForToken();
      continue;
    }
    const answer = await response.json().catch(() => undefined);
    if (!response.ok) throw new Error(answer?.detail ?? `The server answered ${response.status}.`);
    return answer;
  }
}

/** @param {string} path */
export const escapePath = (path) => path.replace(/^\//, "").split("/").map(encodeURIComponent).join("/");
