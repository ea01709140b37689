/** Percent-encodes all but letters, digits and `-._~`, so that no browser, proxy or srcset parser changes the text. */
export function escapeAll(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
