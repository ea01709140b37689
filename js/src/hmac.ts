// HMAC-SHA256 through Web Crypto, which Node, browsers and edge run-times share.

let fallback: SubtleCrypto | undefined;

export function setFallbackCrypto(subtle: SubtleCrypto): void {
  fallback = subtle;
}

function subtleCrypto(): SubtleCrypto {
  const scope: { crypto?: { subtle?: SubtleCrypto } } = globalThis;
  const subtle = scope.crypto?.subtle ?? fallback;
  if (!subtle) {
    throw new Error("this run-time has no Web Crypto; a browser has it only on HTTPS and on localhost");
  }
  return subtle;
}

function importKey(key: BufferSource): Promise<CryptoKey> {
  return subtleCrypto().importKey("raw", key, { name: "HMAC", hash: "SHA-256" }, false, ["sign", "verify"]);
}

/** Returns the HMAC of a message. */
export async function sign(key: BufferSource, message: BufferSource): Promise<Uint8Array> {
  return new Uint8Array(await subtleCrypto().sign("HMAC", await importKey(key), message));
}

/** Checks an HMAC, in a time that does not tell how much of it was right. */
export async function verify(key: BufferSource, message: BufferSource, signature: BufferSource): Promise<boolean> {
  return subtleCrypto().verify("HMAC", await importKey(key), signature, message);
}
