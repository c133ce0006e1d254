import type { DiscoveryData, EvaluationDetails } from './event.ts';
import type { Timestamp, Value } from './value.ts';

// These types are stored in the partition journals, so their field names and `kind` strings cannot change.

/** The result of evaluating a trigger. `undecided`: the problem expression is false, but so is the recovery expression. */
export type TriggerResult = 'problem' | 'ok' | 'undecided';

export interface TriggerEvaluated extends Timestamp {
  readonly kind: 'trigger';
  readonly triggerid: number;
  readonly verdict: TriggerResult;
  /** The newest value of each of the trigger's items at that time. */
  readonly itemValues: readonly (Value | null)[];
  /** Present if the change may create an event. */
  readonly evidence?: EvaluationDetails;
}

export interface TriggerFailed extends Timestamp, Partial<Pick<TriggerEvaluated, 'itemValues' | 'evidence'>> {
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

/** Active agents have no interface, so their availability is recorded under the negated host id. */
export const activeAgentInterfaceId = (hostid: number): number => -hostid;

/** An empty error means that the interface answers. */
export interface AvailabilityChanged {
  readonly kind: 'interface';
  readonly interfaceid: number;
  readonly error: string;
}

/** A value that changes the configuration: the `rows` that an LLD rule found, or a value for an `inventory` field. */
export interface LldOrInventoryValue {
  readonly kind: 'rows' | 'inventory';
  readonly itemid: number;
  readonly clock: number;
  readonly value: string;
}

export interface DiscoveryCheckResult {
  readonly dcheckid: number;
  readonly port: number;
  readonly value: string;
}

/** An autoregistration request of an agent, or the network discovery checks that answered at one address. */
export type DiscoveryReport = { readonly kind: 'sighting' } & (
  | { readonly of: 'agent'; readonly sighting: Omit<DiscoveryData, 'proxyid'> }
  | {
      readonly of: 'address';
      readonly druleid: number;
      readonly ip: string;
      readonly dns: string;
      readonly answers: readonly DiscoveryCheckResult[];
    }
);

/** A marker that a server sends along the path of a value and its alert, to see how long that takes. */
export interface Probe {
  readonly kind: 'probe';
  /** The member id of the server. */
  readonly server: string;
  readonly partition: number;
  /** In milliseconds, by a clock that only that server reads. */
  readonly sentAt: number;
}

/** What a collector sends besides values: interface availability, discovered devices and probes. */
export type CollectorReport = AvailabilityChanged | DiscoveryReport | Probe;

/** What an engine reports to the leader. */
export type StateChange =
  | TriggerEvaluated
  | TriggerFailed
  | ItemStateChanged
  | AvailabilityChanged
  | LldOrInventoryValue
  | Probe
  | (DiscoveryReport & { readonly source: string });
