import type { Alert, TriggerEvaluated } from '@tocsin/model';

export interface TriggerStatus {
  /** 1 while the trigger has a problem. */
  readonly value: 0 | 1;
  /** Why it cannot be evaluated; empty if it can. */
  readonly error: string;
  readonly lastchange: number;
  readonly lastEventid: number;
  /** A recovery that waits for the problem of a trigger that this one depends on. */
  readonly deferred?: TriggerEvaluated;
}

export const UNTOUCHED: TriggerStatus = { value: 0, error: '', lastchange: 0, lastEventid: 0 };

export interface InterfaceStatus {
  /** Empty if it answers. */
  readonly error: string;
  readonly since: number;
}

/** What the last run of a discovery rule could not do. */
export interface LldError {
  readonly text: string;
  readonly hasFailed: boolean;
}

/** How far one action has got with one event. */
export interface Escalation {
  readonly actionid: number;
  /** The next step, or 0 if there is none. */
  readonly step: number;
  readonly dueAt: number;
  /** Who has been sent something, and how. */
  readonly told: readonly (readonly [userid: number, mediatypeid: number])[];
  /** How many of the problem's updates it has dealt with. */
  readonly updates: number;
  /** It was begun after the recovery, only to tell of an update. */
  readonly isAfterword?: boolean;
}

export interface DiscoveryState {
  readonly isUp: boolean;
  /** When it came up or went down. */
  readonly since: number;
}

/** What network discovery knows of one device. */
export interface Device extends DiscoveryState {
  readonly druleid: number;
  readonly services: readonly (DiscoveryState & {
    readonly dserviceid: number;
    readonly dcheckid: number;
    readonly ip: string;
    readonly dns: string;
    readonly port: number;
    readonly value: string;
  })[];
}

/** The tables of the status, each by an id. The names are part of the journal's format. */
export interface StateTables {
  /** Unsupported items and rules, with the reason. */
  itemErrors: string;
  ruleNotes: LldError;
  triggers: TriggerStatus;
  interfaces: InterfaceStatus;
  /** When proxies were last heard, so that a new server knows that of a silent one. */
  contacts: number;
  /** By event. */
  escalations: readonly Escalation[];
  /** Those that wait to be sent. */
  outbox: Alert;
  /** By service, the problem of each that has one. */
  serviceProblems: number;
  devices: Device;
  /** By host, what its agent last said of itself. */
  registrations: string;
}

export type StateTableName = keyof StateTables;
export const LEDGER_NAMES: readonly StateTableName[] = [
  'itemErrors',
  'ruleNotes',
  'triggers',
  'interfaces',
  'contacts',
  'escalations',
  'outbox',
  'serviceProblems',
  'devices',
  'registrations',
];

/** Numbers that only grow. */
export interface Counters {
  /** How far the partitions' outcomes have been read, for problems and for low-level discovery. */
  cursor: number;
  discoveryCursor: number;
  /** ClickHouse has all versions of events and alerts up to this one. */
  archivedThrough: number;
  lastEventid: number;
  /** Of alerts, updates and what network discovery has found. */
  lastId: number;
  alertsSent: number;
  alertsFailed: number;
}
