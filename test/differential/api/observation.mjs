// Turns the reply of a `get` into what both servers must agree on.
import { OBJECTS } from './objects.mjs';

/** Times, random values and what the last poll has brought. */
const VOLATILE = new Set(
  'uuid created_at lastcheck lastclock lastns lastvalue prevvalue nextcheck lastaccess assigned_proxyid'.split(' '),
);

/** The kind of object that an id field refers to, where it is not the field's name without "id". */
const KINDS_BY_FIELD = {
  backgroundid: 'image',
  default_iconid: 'image',
  hostmacroid: 'usermacro',
  iconid: 'image',
  iconid_off: 'image',
  interfaceid: 'hostinterface',
  parent_hostid: 'hostprototype',
  proxy_groupid: 'proxygroup',
  ruleid: 'item',
  sysmapid: 'map',
  usrgrpid: 'usergroup',
};

/** The kind of the objects in a field of a reply. */
const KINDS_BY_LIST = {
  actions: 'action',
  dashboards: 'templatedashboard',
  dependencies: 'trigger',
  discoveries: 'item',
  discoveryRule: 'item',
  discoveryRules: 'item',
  graphs: 'graph',
  hostPrototypes: 'hostprototype',
  httpTests: 'httptest',
  items: 'item',
  triggers: 'trigger',
};

const INHERITED_KINDS = ['item', 'trigger', 'graph', 'httptest', 'hostprototype'];
const KNOWN_KINDS = new Set(Object.values(OBJECTS).map(({ kind }) => kind));
const CONDITION_KINDS = { 0: 'group', 1: 'host', 2: 'trigger', 13: 'host', 20: 'proxy', 27: 'service' };
const WIDGET_FIELD_KINDS = { 2: 'group', 3: 'host', 4: 'item', 5: 'item', 6: 'graph', 7: 'graph' };

/** Undefined for a field that holds no id, and "part" for the id of a step, an operation or the like. */
function kindOfField(field, row, rowKind) {
  if (field === 'value')
    return 'conditiontype' in row ? CONDITION_KINDS[row.conditiontype] : widgetFieldKind(row, rowKind);
  if (field === 'id') return 'permission' in row ? 'group' : undefined;
  if (field === 'templateid') return INHERITED_KINDS.includes(rowKind) ? rowKind : 'host';
  if (field === 'hostid' && rowKind === 'hostprototype') return rowKind;
  if (field === 'dashboardid' && rowKind === 'templatedashboard') return rowKind;
  if (['uuid', 'formulaid', 'snmp_oid', 'clientid'].includes(field)) return undefined;
  const kind = KINDS_BY_FIELD[field] ?? /([a-z]+)id\d?$/.exec(field)?.[1];
  return kind && (KNOWN_KINDS.has(kind) ? kind : 'part');
}

const widgetFieldKind = ({ type }, rowKind) => (rowKind === 'fields' ? WIDGET_FIELD_KINDS[type] : undefined);

/** Writes each id as the name of its object. `nameOf(kind, id)` is undefined for an object outside the fixture. */
function withNames(value, rowKind, nameOf) {
  if (Array.isArray(value)) {
    // The actions that a server comes with use every media type.
    const isForeign = (row) => rowKind === 'action' && row.actionid && !nameOf('action', row.actionid);
    return value.filter((row) => !isForeign(row)).map((row) => withNames(row, rowKind, nameOf));
  }
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).filter(([field]) => !VOLATILE.has(field));
  return Object.fromEntries(
    entries.map(([field, member]) => {
      if (typeof member === 'object') return [field, withNames(member, KINDS_BY_LIST[field] ?? field, nameOf)];
      if (field.endsWith('expression')) return [field, member.replace(/\{\d+\}/g, '{function}')];
      const kind = member !== '0' && kindOfField(field, value, rowKind);
      return [field, kind ? `<<${nameOf(kind, member) ?? kind}>>` : member];
    }),
  );
}

/** Ids are in another order on each server, so of a sort by id only its direction counts. */
function orderOf(rows, { id }, sortfield) {
  const fields = [sortfield].flat();
  if (!fields.includes(id)) return rows.map((row) => fields.map((field) => row[field]).join()).join(' | ');
  return [...new Set(rows.slice(1).map((row, index) => Math.sign(row[id] - rows[index][id])))].join();
}

export function observeReply(reply, object, params, nameOf) {
  const declared = OBJECTS[object];
  // Zabbix sometimes gives an empty count in the other form.
  if (params.countOutput && (reply === '0' || reply.length === 0)) return { count: '0', counts: [] };
  if (typeof reply === 'string') return { count: reply, counts: [] };
  const rows = Object.values(reply);
  if (params.countOutput) return { count: '0', counts: withNames(rows, 'counts', nameOf) };
  return {
    length: rows.length,
    isKeyedById:
      rows.length > 0 &&
      !Array.isArray(reply) &&
      Object.entries(reply).every(([key, row]) => key === (row[declared.id] ?? key)),
    ...(params.sortfield && { order: orderOf(rows, declared, params.sortfield) }),
    // Which rows a limit keeps is open wherever the order is.
    ...(!params.limit && { rows: withNames(rows, declared.kind, nameOf) }),
  };
}
