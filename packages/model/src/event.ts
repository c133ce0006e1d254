import type { Tag } from './entities/common.ts';
import type { LogFields, Timestamp } from './value.ts';

export const EventSource = { trigger: 0, discovery: 1, autoregistration: 2, internal: 3, service: 4 } as const;
export const EventObject = { trigger: 0, device: 1, deviceService: 2, agent: 3, item: 4, rule: 5, service: 6 } as const;
export const EventValue = { recovery: 0, problem: 1 } as const;
export const SEVERITY_NAMES = ['Not classified', 'Information', 'Warning', 'Average', 'High', 'Disaster'] as const;

/** Bits of an update's `action`. */
export const UpdateAction = {
  close: 1,
  acknowledge: 2,
  comment: 4,
  changeSeverity: 8,
  unacknowledge: 16,
  suppress: 32,
  unsuppress: 64,
  makeCause: 128,
  makeSymptom: 256,
} as const;

/** What a user did to a problem. The user 0 is Tocsin, which changes the severity of a service's problem. */
export interface ProblemUpdate {
  readonly acknowledgeid: number;
  readonly userid: number;
  readonly clock: number;
  readonly action: number;
  readonly message: string;
  readonly old_severity: number;
  readonly new_severity: number;
  readonly suppress_until: number;
}

/** Suppression by a maintenance, or by a user. `suppress_until` 0 means indefinitely. */
export interface Suppression {
  readonly maintenanceid: number;
  readonly userid: number;
  readonly suppress_until: number;
}

/** A device that network discovery found, or an agent that asked to be registered. */
export interface DiscoveryData {
  readonly proxyid: number;
  readonly ip: string;
  readonly dns: string;
  readonly port: number;
  /** The names that a host would get. */
  readonly host: string;
  readonly name: string;
  /** An agent's metadata, or what a check has received. */
  readonly value: string;
  /** The interfaces that a host would get, as the API takes them. */
  readonly interfaces: readonly Readonly<Record<string, unknown>>[];
  readonly encryption?: number;
  readonly druleid?: number;
  readonly dcheckid?: number;
  readonly type?: number;
  /** For how long it has been up or down. */
  readonly seconds?: number;
}

/** Why a trigger fired or recovered. */
export interface EvaluationDetails {
  /** Each function call in the trigger's expressions, with its value or its error. */
  readonly functions: readonly { readonly function: string; readonly value: string; readonly error: string }[];
  /** The values that ZMON conditions captured, as JSON by name. */
  readonly captures: readonly (readonly [name: string, json: string])[];
  /** The result of each expression macro `{?…}` in the event name. */
  readonly macros: readonly (readonly [expression: string, value: string])[];
  /** For each item that is a log, the fields of its newest line. */
  readonly logs: readonly (LogFields | null)[];
}

/** A problem, a recovery, or a discovery or autoregistration event. A problem's `r_` fields name its recovery, and are 0 while it is open. */
export interface MonitoringEvent extends Timestamp {
  readonly eventid: number;
  readonly source: number;
  readonly object: number;
  readonly objectid: number;
  /** For network discovery, a `DiscoveryStatus`. */
  readonly value: number;
  readonly name: string;
  readonly severity: number;
  readonly hostids: readonly number[];
  readonly tags: readonly Tag[];
  /** The newest value of each of the trigger's items at the time of the event, as a string. */
  readonly itemValues: readonly (string | null)[];
  // These two names are part of the stored format.
  readonly evidence?: EvaluationDetails;
  readonly sighting?: DiscoveryData;
  readonly r_eventid: number;
  readonly r_clock: number;
  readonly r_ns: number;
  /** Who or what closed the problem, or made the recovery. */
  readonly userid: number;
  readonly correlationid: number;
  readonly c_eventid: number;
  readonly cause_eventid: number;
  readonly acknowledged: number;
  readonly updates: readonly ProblemUpdate[];
  readonly suppressions: readonly Suppression[];
  /** The actions that it matched when it happened. */
  readonly actionids: readonly number[];
}

export function canBeResolved({ source, value }: MonitoringEvent): boolean {
  return value === EventValue.problem && !isDiscoverySource(source);
}

export function isOpenProblem(event: MonitoringEvent): boolean {
  return event.r_eventid === 0 && canBeResolved(event);
}

export const AlertStatus = { waiting: 0, sent: 1, failed: 2 } as const;
/** `skipped` sends nothing: it records the users whom an escalation step did not notify, and why. */
export const AlertType = { message: 0, command: 1, skipped: 100 } as const;

export interface Alert extends Pick<MonitoringEvent, 'source' | 'object' | 'objectid' | 'hostids' | 'tags'> {
  readonly alertid: number;
  readonly alerttype: number;
  readonly actionid: number;
  /** The event that is escalated, and the event that this alert is about, which may be its recovery. */
  readonly problemid: number;
  readonly eventid: number;
  readonly acknowledgeid: number;
  readonly esc_step: number;
  readonly clock: number;
  readonly userid: number;
  readonly mediatypeid: number;
  readonly sendto: string;
  readonly subject: string;
  readonly message: string;
  readonly status: number;
  readonly retries: number;
  readonly error: string;
  /** The time of the next attempt to send it. */
  readonly dueAt: number;
  readonly command?: { readonly scriptid: number; readonly hostid: number };
  readonly omitted?: readonly (readonly [userid: number, reason: string])[];
}

/** Whether events of this source are about a device or an agent. Those have no recovery, and so no escalation. */
export function isDiscoverySource(source: number): boolean {
  return source === EventSource.discovery || source === EventSource.autoregistration;
}
