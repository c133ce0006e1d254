import { printJson } from '@tocsin/formats';
import {
  Discover,
  Flag,
  type Host,
  type HostPrototype,
  isDiscovered,
  ItemType,
  OverrideTarget,
  Status,
  within,
} from '@tocsin/model';
import { dropEmptyGroups, ensureGroup } from '../editing/group.ts';
import { hostEditor } from '../editing/host.ts';
import { hostMacroEditor } from '../editing/macro.ts';
import { itemsAndRulesOf } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { expandedFields } from './lld-macros.ts';
import type { DiscoveredIds } from './items.ts';
import { type LldResult, normalizeTags } from './lld-result.ts';
import type { LldRow, OverrideResult } from './rows.ts';

/** The fields that a discovered host copies from the host that discovered it. */
const SHARED_FIELDS = [
  'proxyid',
  'tls_connect',
  'tls_accept',
  'tls_issuer',
  'tls_subject',
  'tls_psk_identity',
  'tls_psk',
  'ipmi_authtype',
  'ipmi_privilege',
  'ipmi_username',
  'ipmi_password',
] as const;

/** Creates or updates the host that a prototype yields for one row. */
export function discoverHost(result: LldResult, prototypeid: number, row: LldRow): void {
  const { transaction, rule } = result;
  const { tables } = transaction;
  const prototype = {
    ...tables.hostprototype.get(prototypeid),
    ...expandedFields(tables, 'hostprototype', prototypeid, row.macros),
  };
  const overridden = row.overridesFor(OverrideTarget.host, prototype.name);
  if ((overridden.settings.discover ?? prototype.discover) === Discover.no) return;
  const [before] = tables.host.where('host', prototype.host);
  if (before && (before.prototypeid !== prototypeid || result.seen('host').has(before.id)))
    return result.addError('host', prototype.host, 'another host has this name');
  if (before) result.seen('host').add(before.id);

  const error = transaction.attempt(() => {
    const id = writeHost(transaction, prototype, overridden, tables.host.get(rule.hostid), before);
    result.seen('host').add(id);
    const nested = itemsAndRulesOf(tables, id).filter(
      (itemid) =>
        tables.item.field(itemid, 'type') === ItemType.nested && !isDiscovered(tables.item.definition(itemid)),
    );
    for (const itemid of nested) result.nestedRuleValues.push({ itemid, value: printJson(row.json) });
  });
  if (error) result.addError('host', prototype.host, error.message);
}

function writeHost(
  transaction: Transaction,
  prototype: HostPrototype,
  { settings, tags, templates }: OverrideResult,
  parent: Host,
  before: Host | undefined,
): number {
  const { tables } = transaction;
  const discoveredTemplates = [...new Set([...prototype.templates, ...templates])].filter((id) => tables.host.has(id));
  const interfaces =
    prototype.custom_interfaces === 1
      ? prototype.interfaces
      : tables.hostinterface.where('hostid', parent.id).map(({ id: _, ...fields }) => fields);
  const input = {
    ...Object.fromEntries(SHARED_FIELDS.map((name) => [name, parent[name]])),
    host: prototype.host,
    name: prototype.name,
    groups: [
      ...prototype.groupLinks,
      ...prototype.groupPrototypes.map(({ name }) =>
        within('groupPrototypes', () => ensureGroup(transaction, name, Flag.discovered)),
      ),
    ],
    templates: [...(before?.templates ?? []), ...discoveredTemplates],
    tags: normalizeTags([...prototype.tags, ...tags]),
    interfaces,
  };
  const id =
    before?.id ??
    hostEditor.create(transaction, {
      ...input,
      status: settings.status ?? prototype.status,
      inventory_mode: settings.inventory_mode ?? prototype.inventory_mode,
    });
  if (before) {
    const cleared = before.discoveredTemplates.filter((templateid) => !discoveredTemplates.includes(templateid));
    hostEditor.update(transaction, id, {
      ...input,
      templates_clear: cleared,
      ...(before.isDisabledByRule && { status: Status.enabled }),
    });
    dropEmptyGroups(transaction, before.groups);
  }
  transaction.update('host', id, {
    prototypeid: prototype.id,
    flags: Flag.discovered,
    lostAt: 0,
    isDisabledByRule: false,
    discoveredTemplates,
  });
  writeMacros(transaction, id, [...tables.hostmacro.where('hostid', parent.id), ...prototype.macros]);
  return id;
}

/** A macro that a user has set on the host stays as it is. */
function writeMacros(transaction: Transaction, hostid: number, macros: HostPrototype['macros']): void {
  const existing = new Map(
    transaction.tables.hostmacro.where('hostid', hostid).map((hostMacro) => [hostMacro.macro, hostMacro]),
  );
  for (const { macro, value = '', type, description } of new Map(
    macros.map((hostMacro) => [hostMacro.macro, hostMacro]),
  ).values()) {
    const before = existing.get(macro);
    existing.delete(macro);
    if (!before)
      transaction.update(
        'hostmacro',
        hostMacroEditor.create(transaction, { hostid, macro, value, type, description }),
        { automatic: 1 },
      );
    else if (before.automatic === 1) transaction.update('hostmacro', before.id, { value, type, description });
  }
  for (const { id, automatic } of existing.values()) if (automatic === 1) transaction.delete('hostmacro', id);
}

/** Copies a nested rule's host prototypes to the rule that a row has created, with the row's macros expanded. */
export function copyNestedHostPrototypes({ transaction }: LldResult, discoveredIds: DiscoveredIds, row: LldRow): void {
  const { tables } = transaction;
  for (const [source, ruleid] of discoveredIds) {
    for (const templateid of tables.hostprototype.idsWhere('ruleid', source)) {
      const copy = { ...expandedFields(tables, 'hostprototype', templateid, row.macros), templateid, ruleid };
      const id = tables.hostprototype
        .idsWhere('ruleid', ruleid)
        .find((candidateId) => tables.hostprototype.field(candidateId, 'templateid') === templateid);
      if (id === undefined) transaction.insert('hostprototype', copy);
      else transaction.put('hostprototype', id, { id, ...copy });
    }
  }
}
