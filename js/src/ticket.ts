// What the holder of a ticket can do. None of it needs the API token, so it is for pages.
import { noAnswer, readAnswer, send, type Cancellable } from "./http.js";
import type { Job } from "./types.js";
import { followJob } from "./wait.js";

export interface TicketUploadOptions extends Cancellable {
  /** Is told the share of the file that has been sent, from 0 to 1. Outside a browser it is told only of the end. */
  onProgress?: ((share: number) => void) | undefined;
}

/** Uploads a file to a ticket's URL, and returns its job as soon as the file is stored. After a failure the ticket still works. */
export async function uploadWithTicket(url: string, file: Blob, { onProgress, signal }: TicketUploadOptions = {}): Promise<Job> {
  signal?.throwIfAborted();
  if (onProgress && typeof XMLHttpRequest !== "undefined") {
    return putWithProgress(url, file, onProgress, signal);
  }
  const job = await send<Job>(url, { method: "PUT", body: file, signal: signal ?? null });
  onProgress?.(1);
  return job;
}

/** Returns the job of a ticket's upload once it has ended, in whichever state. */
export function waitForTicket(url: string, { signal }: Cancellable = {}): Promise<Job> {
  return followJob(url, { signal: signal ?? null });
}

/** Only XMLHttpRequest tells how far an upload has come; fetch does not. */
async function putWithProgress(url: string, file: Blob, onProgress: (share: number) => void, signal?: AbortSignal): Promise<Job> {
  const request = new XMLHttpRequest();
  const abort = () => {
    request.abort();
  };
  request.open("PUT", url);
  request.upload.onprogress = (event) => {
    onProgress(event.total > 0 ? event.loaded / event.total : 0);
  };
  signal?.addEventListener("abort", abort);
  await new Promise((resolve) => {
    request.onloadend = resolve;
    request.send(file);
  });
  signal?.removeEventListener("abort", abort);
  signal?.throwIfAborted();
  if (request.status === 0) {
    throw noAnswer();
  }
  return readAnswer(request.status, request.responseText) as Job;
}
