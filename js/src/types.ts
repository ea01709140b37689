// What the server sends, under the names that it has on the wire. /openapi.json describes each field.

/** Why a variant or a source could not be rendered. `code` is stable. */
export interface Failure {
  code: string;
  message: string;
}

/** One version of an original. The optional fields appear once a worker has read it. */
export interface Source {
  path: string;
  version: string;
  bytes: number;
  width?: number;
  height?: number;
  format?: string;
  frames?: number;
  pages?: number;
  alpha?: boolean;
  /** A placeholder, in base64. */
  thumbhash?: string;
  /** The dominant colour, as #rrggbb. */
  color?: string;
  /** The faces of the first page, from left to right, once a variant has asked for them. */
  faces?: Face[];
}

/** The box around a face, in pixels of the upright original. */
export interface Face {
  x: number;
  y: number;
  width: number;
  height: number;
}

interface VariantBase {
  key: string;
  config: Record<string, unknown>;
  /** What the render dropped or approximated. */
  warnings: string[];
}

export interface ReadyVariant extends VariantBase {
  state: "ready";
  url: string;
  width: number;
  height: number;
  format: string;
  bytes: number;
  sha256?: string;
  /** What quality=auto chose. */
  quality?: number;
  /** The perceptual score that quality=auto reached. */
  score?: number;
  /** A URL of the bucket that is presigned for an hour. It needs S3 and the API token. */
  download_url?: string;
}

export interface UnreadyVariant extends VariantBase {
  state: "pending" | "failed" | "cancelled";
  error?: Failure;
}

/** Test `state` to reach the fields of a ready one. */
export type Variant = ReadyVariant | UnreadyVariant;

/** An original with variants, and the markup that shows the ready ones. */
export interface Manifest {
  source: Source;
  variants: Variant[];
  /** The value of a srcset attribute for each format. */
  srcset?: Record<string, string>;
  /** A <picture> element, escaped and ready for a page. */
  picture?: string;
}

export interface Job extends Manifest {
  id: string;
  state: "queued" | "running" | "succeeded" | "failed" | "cancelled";
  origin: "api" | "event" | "backfill" | "delivery";
  created_at: string;
  /** It is null until the job has ended. */
  finished_at: string | null;
  warnings: string[];
  counts: { total: number; ready: number; failed: number; cached: number };
  /** Why the original itself could not be read. */
  error?: Failure;
}

/** Leave for one upload to one path. Whoever has `url` needs no token. */
export interface Ticket {
  url: string;
  path: string;
  expires_at: string;
  max_bytes: number;
  warnings: string[];
}

export interface WebhookEvent {
  type: "job.succeeded" | "job.failed" | "job.cancelled";
  timestamp: string;
  data: Job;
}
