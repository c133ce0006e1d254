import type { AuditRecord, LogEntry } from '@tocsin/config';
import { entities, idOfPart, type Kind, Right } from '@tocsin/model';
import type { ApiContext } from '../context.ts';
import { unixTime } from '../get/options.ts';
import { byList, byParam, type Resource } from '../get/resource.ts';

type AuditRow = AuditRecord & { readonly entry: LogEntry; readonly place: number };

/** Zabbix's `resourcetype` codes. */
const RESOURCE_TYPES: Partial<Record<Kind, number>> = {
  user: 0,
  mediatype: 3,
  host: 4,
  action: 5,
  graph: 6,
  usergroup: 11,
  trigger: 13,
  group: 14,
  item: 15,
  valuemap: 17,
  service: 18,
  map: 19,
  image: 16,
  iconmap: 32,
  globaldashboard: 33,
  module: 39,
  report: 46,
  connector: 51,
  httptest: 22,
  drule: 23,
  script: 25,
  proxy: 26,
  proxygroup: 55,
  maintenance: 27,
  regexp: 28,
  globalmacro: 29,
  hostmacro: 29,
  correlation: 34,
  hostprototype: 37,
  installation: 40,
  dashboard: 43,
  role: 44,
  token: 45,
  sla: 48,
  hostinterface: 4,
  userdirectory: 49,
  mfa: 54,
};

/** Zabbix has these parts of the installation's row as resources of their own. */
const RESOURCE_TYPES_BY_METHOD: Readonly<Record<string, number>> = {
  'autoregistration.update': 38,
  'housekeeping.update': 41,
  'authentication.update': 42,
};

/** Zabbix's `action` codes. It has none for a read. */
const ACTIONS = { add: 0, update: 1, delete: 2, 'clear history': 10, 'read password': 100 } as const;

export function auditResource({ config }: ApiContext): Resource<AuditRow> {
  return {
    idName: 'auditid',
    rightOn: (_, access) => (access.isSuperAdmin ? Right.read : Right.deny),
    fields: {
      auditid: ({ entry, place: index }) => idOfPart(entry.revision, index),
      recordsetid: ({ entry }) => entry.revision,
      clock: ({ entry }) => entry.clock,
      userid: ({ entry }) => entry.userid ?? 0,
      username: ({ entry }) => entry.author,
      ip: ({ entry }) => entry.address ?? '',
      method: ({ entry }) => entry.cause,
      omitted: ({ entry }) => entry.omitted,
      action: ({ action }) => ACTIONS[action],
      resourcetype: ({ kind, entry }) => RESOURCE_TYPES_BY_METHOD[entry.cause] ?? RESOURCE_TYPES[kind],
      resource_cuid: () => 0,
      resourcekind: ({ kind }) => entities[kind].label,
      resourceid: ({ id }) => id,
      resourcename: ({ name }) => name,
      resourceowner: ({ owner }) => owner,
      details: ({ kind, fields }) =>
        JSON.stringify(
          Object.fromEntries(
            fields.map(([name, before, after]) => [
              `${kind}.${name}`,
              ['update', ...[after, before].map((json) => /^"(.*)"$/s.exec(json)?.[1] ?? json)],
            ]),
          ),
        ),
    },
    textFields: ['username', 'ip', 'method', 'resourcename', 'resourceowner', 'details'],
    sortable: ['auditid', 'userid', 'clock'],
    conditions: {
      auditids: byList(({ entry, place: index }) => idOfPart(entry.revision, index)),
      userids: byList(({ entry }) => entry.userid ?? 0),
      time_from: byParam(unixTime, ({ entry }, from) => entry.clock >= from),
      time_till: byParam(unixTime, ({ entry }, till) => entry.clock <= till),
    },
    *source() {
      for (const entry of config.log.entries.slice())
        for (const [place, record] of entry.records.entries()) yield { ...record, entry, place };
    },
  };
}
