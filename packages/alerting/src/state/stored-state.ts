// The stored forms of the runtime state, in the status journal and in backups. msgpack stores the property names, so
// none of them may be renamed.
import type { Alert, MonitoringEvent } from '@tocsin/model';
import type { Versioned } from '@tocsin/storage';
import type { Counters, StateTableName, StateTables } from './state-tables.ts';

/** One entry of the status journal: what a StateTransaction changed. */
export interface JournalEntry {
  readonly clock: number;
  /** The stored name of the counters. */
  readonly marks: Partial<Counters>;
  /** The stored name of the tables. A `null` value deletes the row. */
  readonly ledgers: {
    readonly [Name in StateTableName]?: readonly (readonly [id: number, value: StateTables[Name] | null])[];
  };
  /** New events, and new versions of existing ones. */
  readonly events: readonly MonitoringEvent[];
  readonly alerts: readonly Alert[];
}

/** The whole runtime state. */
export interface RuntimeStateSnapshot extends Omit<JournalEntry, 'alerts'> {
  readonly closedAt: readonly (readonly [eventid: number, clock: number])[];
  readonly lastVersion: number;
  readonly unarchived: readonly Versioned<MonitoringEvent | Alert>[];
}
