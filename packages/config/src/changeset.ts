import type { Kind } from '@tocsin/model';
import type { Audit } from './audit.ts';
import type { LogEntry, Origin } from './change-log.ts';
import type { StoredRow } from './table.ts';

/** One revision of the configuration, as the journal stores it. */
export interface Changeset {
  readonly clock: number;
  readonly origin: Origin;
  readonly audit: Audit;
  readonly kinds: Partial<
    Record<Kind, { readonly written: readonly StoredRow[]; readonly deleted: readonly number[] }>
  >;
}

/** The whole configuration at one revision, as the journal and backups store it. */
export interface Snapshot {
  readonly log: readonly LogEntry[];
  readonly revision: number;
  readonly kinds: Partial<Record<Kind, { readonly rows: readonly StoredRow[]; readonly lastId: number }>>;
}
