// The parts of the API's answers that the console reads. /openapi.json has them whole.

interface Failure { code: string; message: string }

interface Planned { key: string; config: Record<string, string | number | boolean> }

interface Variant extends Planned {
  state: string;
  width: number;
  height: number;
  format: string;
  bytes: number;
  url: string;
  score?: number;
  warnings: string[];
  error?: Failure;
}

interface Job {
  id: string;
  state: string;
  created_at: string;
  finished_at: string | null;
  warnings: string[];
  counts: { total: number; ready: number; failed: number };
  error?: Failure;
  source: { path: string; bytes: number; width?: number; height?: number; format?: string };
  variants: Variant[];
  picture?: string;
}

interface Preset { name: string; match: string; query: string; dialect?: string }

interface Lane { name: string; queued: number; running: number; oldest_seconds: number }
