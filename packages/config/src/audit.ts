import { HIDDEN } from '@tocsin/macros';
import { type Kind, KINDS, MacroType, truncate } from '@tocsin/model';
import type { StoredRow } from './table.ts';
import { ownersOf, type Tables } from './tables.ts';

/** What a change did to one object. What follows from that for the hosts of a template is left out. */
export interface AuditRecord {
  readonly kind: Kind;
  readonly id: number;
  readonly name: string;
  /** The host or template that it belongs to. */
  readonly owner: string;
  readonly action: 'add' | 'update' | 'delete';
  /** For an update, each field with what it was and what it is, as JSON. */
  readonly fields: readonly (readonly [name: string, before: string, after: string])[];
}

export interface Audit {
  readonly records: readonly AuditRecord[];
  /** How many more there would have been. */
  readonly omitted: number;
}

const MAX_RECORDS = 200;
const MAX_VALUE_LENGTH = 500;
/** Nested values under these names are not repeated in the log. */
const SECRET_NAMES = /^(details|macros|interfaces|parameters|headers|dchecks|value)$/;

type Before = ReadonlyMap<Kind, { readonly rows: ReadonlyMap<number, StoredRow | undefined> }>;

/** To be called while the tables hold the outcome. */
export function auditOf(tables: Tables, touched: Before): Audit {
  const audit = { records: [] as AuditRecord[], omitted: 0 };
  const hostName = (id: unknown): string =>
    ((tables.host.stored(id as number) ?? touched.get('host')?.rows.get(id as number))?.host as string | undefined) ??
    '';
  for (const kind of KINDS.filter((each) => each !== 'source')) {
    const { traits } = tables[kind].entity;
    for (const [id, before] of touched.get(kind)?.rows ?? []) {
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

function changedFields(tables: Tables, kind: Kind, before: StoredRow, after: StoredRow): AuditRecord['fields'] {
  const isOpenMacro = 'macro' in after && before.type === MacroType.text && after.type === MacroType.text;
  const inherited = (
    tables[kind].entity.traits.inherits
      ? tables[kind].find((before.templateid || before.prototypeid) as number)
      : undefined
  ) as StoredRow | undefined;
  return Object.entries(tables[kind].entity.fields).flatMap(([name, { hidden, secret }]) => {
    const [was, is] = [before, after].map((row) => JSON.stringify(row[name] ?? inherited?.[name] ?? null)) as [
      string,
      string,
    ];
    if (was === is || (hidden && !secret)) return [];
    const isSecret = secret ?? (SECRET_NAMES.test(name) && !isOpenMacro);
    return [
      isSecret
        ? ([name, HIDDEN, HIDDEN] as const)
        : ([name, truncate(was, MAX_VALUE_LENGTH), truncate(is, MAX_VALUE_LENGTH)] as const),
    ];
  });
}
