import type { DiscoveryData } from './event.ts';
import type { LogFields, Timestamp, Value } from './value.ts';

/** What an evaluation says of a trigger. `undecided`: the problem has gone, but the recovery condition is not met. */
export type TriggerResult = 'problem' | 'ok' | 'undecided';

export interface TriggerEvaluated extends Timestamp {
  readonly kind: 'trigger';
  readonly triggerid: number;
  readonly verdict: TriggerResult;
  /** The newest value of each of the trigger's items at that time. */
  readonly itemValues: readonly (Value | null)[];
  /** Present if the change may make an event. */
  readonly evidence?: EvaluationDetails;
}

/** Why a trigger decided as it did. */
export interface EvaluationDetails {
  /** Each call in its expressions, with its value or else why it had none. */
  readonly functions: readonly { readonly function: string; readonly value: string; readonly error: string }[];
  /** What ZMON conditions have kept, as JSON by name. */
  readonly captures: readonly (readonly [name: string, json: string])[];
  /** What each `{?…}` in the event's name came to, by its text. */
  readonly macros: readonly (readonly [expression: string, value: string])[];
  /** For each item that is a log, the fields of its newest line. */
  readonly logs: readonly (LogFields | null)[];
}

export interface TriggerFailed extends Timestamp {
  readonly kind: 'trigger-error';
  readonly triggerid: number;
  readonly error: string;
}

/** An empty error means that the item is supported again. */
export interface ItemStateChanged {
  readonly kind: 'item';
  readonly itemid: number;
  readonly error: string;
}

/** An empty error means that the interface answers. The negative of a host's id stands for its active agent. */
export interface AvailabilityChanged {
  readonly kind: 'interface';
  readonly interfaceid: number;
  readonly error: string;
}

/** A value that changes the configuration: that of a discovery rule, or of an item that fills an inventory field. */
export interface ConfigValue {
  readonly kind: 'rows' | 'inventory';
  readonly itemid: number;
  readonly clock: number;
  readonly value: string;
}

export interface ProbeAnswer {
  readonly dcheckid: number;
  readonly port: number;
  readonly value: string;
}

/** An agent that asks for its checks, or all that has answered at one address of a network discovery rule. */
export type DiscoveryReport = { readonly kind: 'sighting' } & (
  | { readonly of: 'agent'; readonly sighting: Omit<DiscoveryData, 'proxyid'> }
  | {
      readonly of: 'address';
      readonly druleid: number;
      readonly ip: string;
      readonly dns: string;
      readonly answers: readonly ProbeAnswer[];
    }
);

/** What a collector sends beside its values. */
export type Observation = AvailabilityChanged | DiscoveryReport;

/** What an engine tells the leading server. */
export type StateChange =
  | TriggerEvaluated
  | TriggerFailed
  | ItemStateChanged
  | AvailabilityChanged
  | ConfigValue
  | (DiscoveryReport & { readonly source: string });
