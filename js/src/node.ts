// The entry for Node. Version 18 has Web Crypto as a module, but not as a global.
import { webcrypto } from "node:crypto";
import { setFallbackCrypto } from "./hmac.js";

setFallbackCrypto(webcrypto.subtle as SubtleCrypto);

export * from "./index.js";
