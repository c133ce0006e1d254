import type { Audit } from './audit.ts';

/** Who made a change, and by what means. */
export interface Origin {
  readonly author: string;
  /** An API method, or the job that wrote. */
  readonly cause: string;
  readonly userid?: number;
  readonly address?: string;
}

export interface LogEntry extends Origin, Audit {
  readonly revision: number;
  readonly clock: number;
}

const MAX_RECORDS = { people: 50_000, jobs: 5000 };

/** The latest changes. What Tocsin does by itself has a smaller room of its own, so that it never crowds out people's. */
export class ChangeLog {
  readonly #rooms = { people: { entries: [] as LogEntry[], size: 0 }, jobs: { entries: [] as LogEntry[], size: 0 } };

  constructor(entries: readonly LogEntry[] = []) {
    for (const entry of entries) this.add(entry);
  }

  /** Oldest first. */
  get entries(): LogEntry[] {
    return [...this.#rooms.people.entries, ...this.#rooms.jobs.entries].sort((a, b) => a.revision - b.revision);
  }

  add(entry: LogEntry): void {
    const name = entry.userid ? 'people' : 'jobs';
    const room = this.#rooms[name];
    room.entries.push(entry);
    room.size += entry.records.length + 1;
    while (room.size > MAX_RECORDS[name]) room.size -= room.entries.shift()!.records.length + 1;
  }
}

/** The origin of a change that no person asked for. */
export const byTocsin = (cause: string): Origin => ({ author: 'Tocsin', cause });
