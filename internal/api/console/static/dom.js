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
    try {
      await action();
    } catch (error) {
      byId("error").textContent = messageOf(error);
    }
  };
}

/**
 * @param {string} label
 * @param {() => Promise<unknown>} action
 */
export const button = (label, action) => element("button", { type: "button", onclick: guarded(action) }, label);

/** @param {number} count */
export function bytes(count) {
  if (count < 1e3) return `${count} B`;
  return count < 1e6 ? `${(count / 1e3).toFixed(1)} kB` : `${(count / 1e6).toFixed(1)} MB`;
}

/** @param {Planned} variant */
export const transformsOf = (variant) =>
  Object.entries(variant.config).map(([name, value]) => (value === true ? name : `${name}=${value}`)).join(" ") || "unchanged";
