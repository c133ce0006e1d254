// These types are stored in the status journal and in backups, so their property names may not change.
import type { Alert, TriggerEvaluated } from '@tocsin/model';

export interface TriggerStatus {
  /** 1 while the trigger has a problem. */
  readonly value: 0 | 1;
  /** Why the trigger cannot be evaluated, or empty. */
  readonly error: string;
  readonly lastchange: number;
  readonly lastEventid: number;
  /** A recovery that is blocked until a trigger that this one depends on recovers. */
  readonly deferred?: TriggerEvaluated;
  /** The id of a recovery event that has resolved only some of its problems so far. */
  readonly recoveryid?: number;
}

export const INITIAL_TRIGGER_STATUS: TriggerStatus = { value: 0, error: '', lastchange: 0, lastEventid: 0 };

export interface InterfaceStatus {
  /** Empty while the interface is available. */
  readonly error: string;
  readonly since: number;
}

/** The error or warning from the last run of an LLD rule. */
export interface LldError {
  readonly text: string;
  /** True if the rule is not supported, false for a warning. */
  readonly hasFailed: boolean;
}

export type NotifiedUser = readonly [userid: number, mediatypeid: number];

/** The progress of one action on one event. */
export interface Escalation {
  readonly actionid: number;
  /** The next step, or 0 if there is none. */
  readonly step: number;
  readonly dueAt: number;
  /** The users who were notified, each with the media type. The name is stored. */
  readonly told: readonly NotifiedUser[];
  /** How many of the problem's updates have been handled. */
  readonly updates: number;
  /** True if the escalation only notifies of an update, after the first one has ended. The name is stored. */
  readonly isAfterword?: boolean;
}

/** Whether network discovery last found a device or service up. */
export interface DiscoveryState {
  readonly isUp: boolean;
  /** When `isUp` last changed. */
  readonly since: number;
}

/** A device that network discovery has found. */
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

/** The stream sequence of an entry in a partition's journal, and the index of a state change in that entry. */
export type StateChangePosition = readonly [sequence: number, index: number];

/** The tables of the runtime state, each with the type of its rows. Every table is keyed by an id. */
export interface StateTables {
  /** Why an item or LLD rule is not supported, by item id. */
  itemErrors: string;
  /** LLD errors, by the rule's item id. The name is stored. */
  ruleNotes: LldError;
  triggers: TriggerStatus;
  /** By interface id. A host's active agent checks use the negated host id. */
  interfaces: InterfaceStatus;
  /** The time of each proxy's last heartbeat, so that a new server can show it for a proxy that is offline. */
  contacts: number;
  /** By event id. */
  escalations: readonly Escalation[];
  /** The alerts that are waiting to be sent. */
  outbox: Alert;
  /** The event id of a service's open problem, by service id. */
  serviceProblems: number;
  devices: Device;
  /** The agent's last autoregistration data as JSON, by host id. */
  registrations: string;
  /** The last processed change of each trigger, item or interface that is ahead of `cursor`. See StateChangeQueue. */
  processedAhead: StateChangePosition;
}

export type StateTableName = keyof StateTables;
export const TABLE_NAMES: readonly StateTableName[] = [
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
  'processedAhead',
];

/** Read positions, id sequences and totals. */
export interface Counters {
  /** The sequence up to which state changes have been turned into events. */
  cursor: number;
  /** The sequence up to which state changes have been read for LLD. */
  discoveryCursor: number;
  /** ClickHouse has all versions of events and alerts up to this one. */
  archivedThrough: number;
  lastEventid: number;
  /** The event id up to which connectors have finished sending, or -1 while none wants events. */
  streamedThrough: number;
  /** The id sequence of alerts, problem updates, and discovered devices and services. */
  lastId: number;
  alertsSent: number;
  alertsFailed: number;
}
