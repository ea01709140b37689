// @ts-check

/**
 * Builds an element. Strings become text nodes, so a file's name can never be markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const field = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * Wraps an action, so that its error shows in the banner.
 * @param {() => Promise<unknown>} action
 */
export function guarded(action) {
  return async (/** @type {Event | undefined} */ event = undefined) => {
    event?.preventDefault();
    byId("error").textContent = "";
    byId("notice").textContent = "";
    try {
      await action();
    } catch (error) {
      if (!isAbort(error)) byId("error").textContent = messageOf(error);
    }
  };
}

/**
 * Reports whether a request ended because the user had moved on.
 * @param {unknown} error
 */
export const isAbort = (error) => error instanceof DOMException && error.name === "AbortError";

/**
 * Says in the banner what an action did.
 * @param {string} text
 */
export function notify(text) {
  byId("notice").textContent = text;
}

/**
 * Asks before something is removed.
 * @param {string} question
 * @param {string} consequence
 * @param {string} verb The label of the button that agrees.
 * @returns {Promise<boolean>}
 */
export function confirmed(question, consequence, verb) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("confirm-dialog"));
  byId("confirm-title").textContent = question;
  byId("confirm-text").textContent = consequence;
  byId("confirm-yes").textContent = verb;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "yes");
  });
}

/** @param {string[]} warnings */
export const warningsOf = (warnings) => warnings.map((warning) => element("p", { className: "warning" }, warning));

/** @param {string} text */
export const quiet = (text) => element("span", { className: "quiet" }, text);

/** @param {string} instant */
export const timeOf = (instant) => element("time", { className: "quiet", dateTime: instant }, new Date(instant).toLocaleString());

/** @param {string} path */
export const sourceHash = (path) => `#source?${new URLSearchParams({ path })}`;

/** @param {string} path */
export const sourceLink = (path) => element("a", { href: sourceHash(path) }, path);

/**
 * @param {string} label
 * @param {() => Promise<unknown>} action
 */
export const button = (label, action) => element("button", { type: "button", onclick: guarded(action) }, label);
