import { SECRET_MASK } from '@tocsin/macros';
import { type Kind, KINDS, MacroType, truncate } from '@tocsin/model';
import type { Pausable } from '@tocsin/runtime';
import { sum } from '@tocsin/utils';
import type { StoredRow } from './table.ts';
import { anyTable, ownersOf, type Tables } from './tables.ts';

/** What a call can do to an object without changing the configuration. */
export type CallAction = 'read password' | 'clear history';

/** What a change did to one object. Inherited copies that were added or deleted get no record. */
export interface AuditRecord {
  readonly kind: Kind;
  readonly id: number;
  readonly name: string;
  /** The name of the host or template that owns the object. */
  readonly owner: string;
  readonly action: 'add' | 'update' | 'delete' | CallAction;
  /** For an update, each changed field with its old and new value as JSON. */
  readonly fields: readonly (readonly [name: string, before: string, after: string])[];
}

/** The audit records of one revision. */
export interface Audit {
  readonly records: readonly AuditRecord[];
  /** The number of records past the limit. */
  readonly omitted: number;
}

const MAX_RECORDS = 200;
const MAX_VALUE_LENGTH = 500;
/** These fields may contain secrets, so the log hides their values. */
const SECRET_NAMES = /^(details|macros|interfaces|parameters|headers|dchecks|value)$/;

type RowsBefore = ReadonlyMap<Kind, { readonly rows: ReadonlyMap<number, StoredRow | undefined> }>;

/** Describes a transaction's changes. Call it while the tables still hold them. */
export function* auditOf(tables: Tables, touched: RowsBefore): Pausable<Audit> {
  const audit = { records: [] as AuditRecord[], omitted: 0 };
  const hostName = (id: unknown): string =>
    ((tables.host.stored(id as number) ?? touched.get('host')?.rows.get(id as number))?.host as string | undefined) ??
    '';
  for (const kind of KINDS.filter((candidate) => candidate !== 'source')) {
    const { traits } = tables[kind].entity;
    for (const [id, before] of touched.get(kind)?.rows ?? []) {
      yield;
      const after = tables[kind].stored(id);
      const row = after ?? before;
      if (!row || (traits.inherits && row.templateid && !(before && after))) continue;
      const isFull = audit.records.length === MAX_RECORDS;
      const fields = before && after && !isFull ? changedFields(tables, kind, before, after) : [];
      if (isFull) audit.omitted++;
      if (isFull || (before && after && fields.length === 0)) continue;
      const name = ((after ? tables[kind].get(id) : row) as StoredRow)[traits.namedBy ?? ''] as string | undefined;
      const owner = kind === 'host' ? '' : hostName(row.hostid ?? ownersOf(tables, kind, id)[0]);
      audit.records.push({
        kind,
        id,
        name: name ?? '',
        owner,
        action: !before ? 'add' : after ? 'update' : 'delete',
        fields,
      });
    }
  }
  return audit;
}

/** Describes a call that has done `action` to these objects. */
export function auditOfCall(
  tables: Tables,
  action: CallAction,
  objects: ReadonlyMap<Kind, ReadonlySet<number>>,
): Audit {
  const records: AuditRecord[] = [];
  for (const [kind, ids] of objects) {
    const table = anyTable(tables, kind);
    for (const id of ids) {
      if (records.length === MAX_RECORDS) break;
      const name = table.find(id)?.[table.entity.traits.namedBy ?? ''] as string | undefined;
      const owner = kind === 'host' ? undefined : tables.host.find(ownersOf(tables, kind, id)[0] ?? 0);
      records.push({ kind, id, name: name ?? '', owner: owner?.host ?? '', action, fields: [] });
    }
  }
  return { records, omitted: sum([...objects.values()], ({ size }) => size) - records.length };
}

function changedFields(tables: Tables, kind: Kind, before: StoredRow, after: StoredRow): AuditRecord['fields'] {
  const isPlainTextMacro = 'macro' in after && before.type === MacroType.text && after.type === MacroType.text;
  const inherited = (
    tables[kind].entity.traits.inherits
      ? tables[kind].find((before.templateid || before.prototypeid) as number)
      : undefined
  ) as StoredRow | undefined;
  const jsonOf = (row: StoredRow, name: string): string => JSON.stringify(row[name] ?? inherited?.[name] ?? null);
  return Object.entries(tables[kind].entity.fields).flatMap(([name, { hidden, secret }]) => {
    const oldJson = jsonOf(before, name);
    const newJson = jsonOf(after, name);
    if (oldJson === newJson || (hidden && !secret)) return [];
    const isSecret = secret ?? (SECRET_NAMES.test(name) && !isPlainTextMacro);
    if (isSecret) return [[name, SECRET_MASK, SECRET_MASK] as const];
    return [[name, truncate(oldJson, MAX_VALUE_LENGTH), truncate(newJson, MAX_VALUE_LENGTH)] as const];
  });
}
