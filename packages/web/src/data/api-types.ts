import { isNumeric, type ValueType } from '@tocsin/model';

// The fields of API replies that the pages read. As in Zabbix, numbers arrive as strings.

export type StringFields<Name extends string> = Readonly<Record<Name, string>>;
export type ApiObject = Readonly<Record<string, unknown>>;

export type TagRow = StringFields<'tag' | 'value'>;
export type HostName = StringFields<'hostid' | 'name'>;
export type InterfaceRow = StringFields<
  'interfaceid' | 'type' | 'useip' | 'ip' | 'dns' | 'port' | 'available' | 'error'
>;

export interface HostRow
  extends HostName, StringFields<'host' | 'status' | 'description' | 'maintenance_status' | 'active_available'> {
  readonly interfaces: readonly InterfaceRow[];
  readonly hostgroups: readonly StringFields<'groupid' | 'name'>[];
  readonly tags: readonly TagRow[];
}

export interface ItemRow extends StringFields<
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
  readonly slowQueue?: readonly StringFields<'stage' | 'waiting' | 'ms_per_value'>[];
  readonly hosts: readonly (HostName & StringFields<'status'>)[];
  readonly tags: readonly TagRow[];
  readonly valuemap: { readonly mappings?: readonly StringFields<'type' | 'value' | 'newvalue'>[] };
}

export interface ProblemRow extends StringFields<
  'eventid' | 'objectid' | 'name' | 'severity' | 'clock' | 'r_clock' | 'acknowledged' | 'suppressed' | 'opdata'
> {
  readonly hosts: readonly HostName[];
  readonly tags: readonly TagRow[];
}

export interface GraphRow extends StringFields<'graphid' | 'name'> {
  readonly gitems: readonly StringFields<'itemid'>[];
}

export const isNumericItem = ({ value_type: type }: StringFields<'value_type'>): boolean =>
  isNumeric(Number(type) as ValueType);
