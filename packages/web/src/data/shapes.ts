import { isNumeric, type ValueType } from '@tocsin/model';

// What the API gives, as far as the pages read it. Every number is a text.

export type Texts<Name extends string> = Readonly<Record<Name, string>>;
export type Plain = Readonly<Record<string, unknown>>;

export type TagRow = Texts<'tag' | 'value'>;
export type HostName = Texts<'hostid' | 'name'>;
export type InterfaceRow = Texts<'interfaceid' | 'type' | 'useip' | 'ip' | 'dns' | 'port' | 'available' | 'error'>;

export interface HostRow
  extends HostName, Texts<'host' | 'status' | 'description' | 'maintenance_status' | 'active_available'> {
  readonly interfaces: readonly InterfaceRow[];
  readonly hostgroups: readonly Texts<'groupid' | 'name'>[];
  readonly tags: readonly TagRow[];
}

export interface ItemRow extends Texts<
  | 'itemid'
  | 'hostid'
  | 'name_resolved'
  | 'key_'
  | 'value_type'
  | 'units'
  | 'lastvalue'
  | 'lastclock'
  | 'error'
  | 'type'
  | 'status'
> {
  readonly hosts: readonly (HostName & Texts<'status'>)[];
  readonly tags: readonly TagRow[];
  readonly valuemap: { readonly mappings?: readonly Texts<'type' | 'value' | 'newvalue'>[] };
}

export interface ProblemRow extends Texts<
  'eventid' | 'objectid' | 'name' | 'severity' | 'clock' | 'r_clock' | 'acknowledged' | 'suppressed' | 'opdata'
> {
  readonly hosts: readonly HostName[];
  readonly tags: readonly TagRow[];
}

export interface GraphRow extends Texts<'graphid' | 'name'> {
  readonly gitems: readonly Texts<'itemid'>[];
}

export const holdsNumbers = ({ value_type: type }: Texts<'value_type'>): boolean =>
  isNumeric(Number(type) as ValueType);
