export interface Cancellable {
  /** Ends the call, which then rejects with the signal's reason. `AbortSignal.timeout` sets a deadline. */
  signal?: AbortSignal | undefined;
}

/** A refusal by the server, or a request that got no usable answer. */
export class OffprintError extends Error {
  override readonly name = "OffprintError";
  /** The HTTP status, or 0 if there was no answer. */
  readonly status: number;
  /** The server's stable code, such as "body_too_large"; or "no_answer", or "unexpected_answer" for one that is not Offprint's. */
  readonly code: string;

  constructor(status: number, code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.status = status;
    this.code = code;
  }
}

/** The message has no URL in it, since a ticket's URL is a secret. */
export function noAnswer(cause?: unknown): OffprintError {
  const message = "the server did not answer; from a page, check also that OFFPRINT_CORS_ORIGINS names the page's origin";
  return new OffprintError(0, "no_answer", message, { cause });
}

/** Sends a request, and returns the JSON of a success. */
export async function send<Answer>(url: string, init: RequestInit): Promise<Answer> {
  // Made apart from the fetch, so that a bad URL or header is not taken for a server that is down.
  const request = new Request(url, { cache: "no-store", ...init, signal: null });
  let response: Response;
  let body: string;
  try {
    response = await fetch(request, { signal: init.signal ?? null });
    body = await response.text();
  } catch (cause) {
    init.signal?.throwIfAborted();
    throw noAnswer(cause);
  }
  return readAnswer(response.status, body) as Answer;
}

/** Returns the JSON of a success, and throws for anything else. */
export function readAnswer(status: number, body: string): object {
  const answer = parseObject(body);
  if (answer && status >= 200 && status < 300) {
    return answer;
  }
  if (answer && "code" in answer && "detail" in answer) {
    throw new OffprintError(status, String(answer.code), String(answer.detail));
  }
  throw new OffprintError(status, "unexpected_answer", `the answer, with status ${status}, is not Offprint's; a proxy may have sent it`);
}

function parseObject(text: string): object | undefined {
  try {
    const parsed: unknown = JSON.parse(text);
    return typeof parsed === "object" && parsed !== null ? parsed : undefined;
  } catch {
    return undefined;
  }
}
