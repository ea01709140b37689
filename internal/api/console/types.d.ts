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
  quality?: number;
  score?: number;
  warnings: string[];
  error?: Failure;
}

interface Source {
  path: string;
  version: string;
  bytes: number;
  width?: number;
  height?: number;
  format?: string;
  frames?: number;
  pages?: number;
}

interface Manifest { source: Source; variants: Variant[]; picture?: string }

interface Job extends Manifest {
  id: string;
  state: string;
  created_at: string;
  finished_at: string | null;
  warnings: string[];
  counts: { total: number; ready: number; failed: number };
  error?: Failure;
}

interface Preset { name: string; match: string; query: string; dialect?: string }

interface SavedPreset extends Preset { warnings: string[]; matches?: { count: number; complete: boolean } }

interface Backfill {
  id: string;
  state: string;
  prefix?: string;
  query?: string;
  scanned: number;
  submitted: number;
  skipped: number;
  pending: number;
  failed: number;
  created_at: string;
  error?: Failure;
}

interface BackfillFailure { path: string; job_id?: string; error: Failure }

interface Lane { name: string; queued: number; running: number; oldest_seconds: number }
