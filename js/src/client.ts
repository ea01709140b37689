import { escapeAll } from "./escape.js";
import { send, type Cancellable } from "./http.js";
import { toQuery, type Transforms } from "./transforms.js";
import type { Job, Manifest, Ticket } from "./types.js";
import { escapePath, serverBase, toTarget } from "./urls.js";
import { followJob } from "./wait.js";

export interface OffprintOptions {
  /** The API, such as "https://images.example.com". */
  server: string;
  /** The API token. It can read and delete every original, so keep it out of pages. */
  token?: string | undefined;
}

export interface UploadOptions extends Cancellable {
  /** What to render, beside the presets that match the path. */
  transforms?: Transforms | undefined;
  /** Refuses, with the code "already_exists", to replace an original. */
  createOnly?: boolean | undefined;
}

export interface TicketRequest extends UploadOptions {
  /** The largest file that the ticket takes. The server's limit is the default, and the ceiling. */
  maxBytes?: number | undefined;
  /** Seconds until the ticket expires; 900 by default. */
  expiresIn?: number | undefined;
}

/** Calls the API with its token. It belongs on your server. */
export class Offprint {
  readonly #api: string;
  readonly #headers: Record<string, string>;

  constructor({ server, token }: OffprintOptions) {
    this.#api = `${serverBase(server)}/v1`;
    this.#headers = token ? { Authorization: `Bearer ${token}` } : {};
  }

  /** Returns a ticket, whose `url` lets a browser upload one file to this path. */
  async createTicket(path: string, request: TicketRequest = {}): Promise<Ticket> {
    const body = {
      path,
      query: toQuery(request.transforms),
      max_bytes: request.maxBytes,
      expires_in: request.expiresIn,
      create_only: request.createOnly,
    };
    return this.#post("/uploads", body, request);
  }

  /** Stores an original, and returns its job without waiting for it. */
  async upload(path: string, file: Blob | BufferSource, { transforms, createOnly, signal }: UploadOptions = {}): Promise<Job> {
    const headers = createOnly ? { ...this.#headers, "If-None-Match": "*" } : this.#headers;
    return send(`${this.#api}/sources${toTarget(path, transforms)}`, { method: "PUT", headers, body: file, signal: signal ?? null });
  }

  /** Starts a job for an original that is stored, and returns it without waiting for it. */
  async render(path: string, transforms: Transforms, options: Cancellable = {}): Promise<Job> {
    return this.#post("/jobs", { url: toTarget(path, transforms) }, options);
  }

  /** Returns a job once it has ended, in whichever state. */
  async waitForJob(id: string, { signal }: Cancellable = {}): Promise<Job> {
    return followJob(`${this.#api}/jobs/${escapeAll(id)}`, { headers: this.#headers, signal: signal ?? null });
  }

  /** Returns every variant of an original's current version, with a <picture> of them. */
  async manifest(path: string, { signal }: Cancellable = {}): Promise<Manifest> {
    return send(`${this.#api}/sources${escapePath(path)}`, { headers: this.#headers, signal: signal ?? null });
  }

  #post<Answer>(route: string, body: object, { signal }: Cancellable): Promise<Answer> {
    const headers = { ...this.#headers, "Content-Type": "application/json" };
    return send(this.#api + route, { method: "POST", headers, body: JSON.stringify(body), signal: signal ?? null });
  }
}
