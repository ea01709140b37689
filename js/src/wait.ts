import { OffprintError, send } from "./http.js";
import type { Job } from "./types.js";

/** A restart of the server, or of a proxy before it, shows as one of these. 0 is no answer at all. */
const outageStatuses = [0, 429, 502, 503, 504];

/** The pauses, in milliseconds, after each failure in a row. Together they outlast a restart. */
const pauses = [250, 500, 1000, 2000, 4000, 8000, 15000];

/** Asks for a job until it has ended. The server holds each request for up to 25 s, which is within common proxies' limits. */
export async function followJob(url: string, init: RequestInit): Promise<Job> {
  let failures = 0;
  for (;;) {
    try {
      const job = await send<Job>(`${url}?wait=25s`, init);
      if (job.finished_at !== null) {
        return job;
      }
      failures = 0;
    } catch (error) {
      if (!isOutage(error) || failures === pauses.length) {
        throw error;
      }
      failures++;
    }
    // A server that is shutting down answers at once, so even a success is followed by a pause.
    await pause(pauses[Math.max(failures - 1, 0)] ?? 0, init.signal);
  }
}

function isOutage(error: unknown): boolean {
  return error instanceof OffprintError && outageStatuses.includes(error.status);
}

async function pause(milliseconds: number, signal: AbortSignal | null | undefined): Promise<void> {
  signal?.throwIfAborted();
  await new Promise<void>((resolve) => {
    const end = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, milliseconds);
    signal?.addEventListener("abort", end);
  });
  signal?.throwIfAborted();
}
