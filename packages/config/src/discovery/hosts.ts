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
import { liveItemsOf } from '../tables.ts';
import type { Transaction } from '../transaction.ts';
import { filledFields } from './filling.ts';
import type { Made } from './items.ts';
import { type LldResult, tidyTags } from './lld-result.ts';
import type { FoundRow, Overridden } from './rows.ts';

/** What a discovered host takes from the host that has found it. */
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

export function makeHost(harvest: LldResult, prototypeid: number, row: FoundRow): void {
  const { transaction, rule } = harvest;
  const { tables } = transaction;
  const prototype = {
    ...tables.hostprototype.get(prototypeid),
    ...filledFields(tables, 'hostprototype', prototypeid, row.macros),
  };
  const overridden = row.overridesFor(OverrideTarget.host, prototype.name);
  if ((overridden.settings.discover ?? prototype.discover) === Discover.no) return;
  const [before] = tables.host.where('host', prototype.host);
  if (before && (before.prototypeid !== prototypeid || harvest.seen('host').has(before.id)))
    return harvest.note('host', prototype.host, 'another host has this name');
  if (before) harvest.seen('host').add(before.id);

  const refusal = transaction.attempt(() => {
    const id = writeHost(transaction, prototype, overridden, tables.host.get(rule.hostid), before);
    harvest.seen('host').add(id);
    const nested = liveItemsOf(tables, id).filter(
      (itemid) =>
        tables.item.field(itemid, 'type') === ItemType.nested && !isDiscovered(tables.item.definition(itemid)),
    );
    for (const itemid of nested) harvest.feeds.push({ itemid, value: printJson(row.json) });
  });
  if (refusal) harvest.note('host', prototype.host, refusal.message);
}

function writeHost(
  transaction: Transaction,
  prototype: HostPrototype,
  { settings, tags, templates }: Overridden,
  parent: Host,
  before: Host | undefined,
): number {
  const { tables } = transaction;
  const discoveredTemplates = [...new Set([...prototype.templates, ...templates])].filter((id) => tables.host.has(id));
  const interfaces =
    prototype.custom_interfaces === 1
      ? prototype.interfaces
      : tables.hostinterface.where('hostid', parent.id).map(({ id: _, ...each }) => each);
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
    tags: tidyTags([...prototype.tags, ...tags]),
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
    const cleared = before.discoveredTemplates.filter((each) => !discoveredTemplates.includes(each));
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
  const existing = new Map(transaction.tables.hostmacro.where('hostid', hostid).map((each) => [each.macro, each]));
  for (const { macro, value = '', type, description } of new Map(macros.map((each) => [each.macro, each])).values()) {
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

/** A host prototype of a nested rule passes to the rule that a row has made, with the row filled in. */
export function passHostPrototypes({ transaction }: LldResult, made: Made, row: FoundRow): void {
  const { tables } = transaction;
  for (const [source, ruleid] of made) {
    for (const templateid of tables.hostprototype.idsWhere('ruleid', source)) {
      const copy = { ...filledFields(tables, 'hostprototype', templateid, row.macros), templateid, ruleid };
      const id = tables.hostprototype
        .idsWhere('ruleid', ruleid)
        .find((each) => tables.hostprototype.field(each, 'templateid') === templateid);
      if (id === undefined) transaction.insert('hostprototype', copy);
      else transaction.put('hostprototype', id, { id, ...copy });
    }
  }
}
