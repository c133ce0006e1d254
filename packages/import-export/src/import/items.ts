import { editors, type Input, itemKeys, topologicalSort } from '@tocsin/config';
import {
  Flag,
  type HostInterface,
  InvalidInput,
  isDiscovered,
  isPrototype,
  isRule,
  ItemType,
  quote,
  within,
} from '@tocsin/model';
import { filterPausably, type Pausable } from '@tocsin/runtime';
import { groupBy, range } from '@tocsin/utils';
import { type Identity, matchByIdentity } from '../match.ts';
import { ITEM, OPERATION_WRAPPERS, readSteps, RULE } from '../schemas/items.ts';
import { entriesOf, type Fields, textIn } from '../tree/node.ts';
import { rulesIn } from '../tree/traverse.ts';
import type { ImportedHost } from './hosts.ts';
import type { ImportJob, ImportTarget } from './job.ts';
import type { ImportRule, ImportRules } from './rules.ts';

/** An item, a rule or a prototype of either. `rule` is the node of the rule that a prototype belongs to. */
interface Entry {
  readonly node: Fields;
  readonly flags: number;
  readonly rule?: Fields;
}

const keyOf = ({ node }: Entry): string => textIn(node, 'key');

function entriesFor(host: Fields): Entry[] {
  const rules = rulesIn(host);
  const rulesByKey = groupBy(rules, ({ key }) => key);
  return [
    ...entriesOf(host.items).map((node) => ({ node, flags: Flag.plain })),
    ...rules.flatMap((node): Entry[] => {
      const parent = rulesByKey.get(textIn(node.parent_discovery_rule, 'key'))?.[0];
      const prototypes = entriesOf(node.item_prototypes).map((prototype) => ({
        node: prototype,
        flags: Flag.prototype,
        rule: node,
      }));
      return [{ node, flags: parent ? Flag.rule | Flag.prototype : Flag.rule, rule: parent }, ...prototypes];
    }),
  ];
}

/** As in Zabbix, an updated LLD rule keeps only the prototypes that the file has. */
export function prototypePermission({ discoveryRules }: ImportRules): ImportRule {
  const { createMissing, updateExisting } = discoveryRules ?? {};
  return { createMissing, updateExisting, deleteMissing: updateExisting };
}

function targetFor({ rules }: ImportJob, flags: number): ImportTarget {
  const editor = [editors.item, editors.discoveryrule, editors.itemprototype, editors.discoveryruleprototype][flags]!;
  const ownPermission = flags === Flag.rule ? rules.discoveryRules : rules.items;
  const permission = isPrototype({ flags }) ? prototypePermission(rules) : ownPermission;
  return { kind: 'item', editor, schema: isRule({ flags }) ? RULE : ITEM, permission };
}

/** Imports a host's items, LLD rules and their prototypes. Returns the id of each node. */
export function* importItems(job: ImportJob, owner: ImportedHost): Pausable<Map<Fields, number>> {
  const { item } = job.tables;
  const entries = entriesFor(owner.node);
  const existing = yield* filterPausably(
    item.idsWhere('hostid', owner.id),
    (id) => !isDiscovered(item.definition(id)) && item.field(id, 'type') !== ItemType.web,
  );
  const byField = (ofNode: (entry: Entry) => string, field: 'key_' | 'uuid'): Identity<Entry> => [
    (entry) => ofNode(entry) && `${entry.flags} ${ofNode(entry)}`,
    (id) =>
      field === 'uuid' && item.field(id, 'templateid') ? '' : `${item.field(id, 'flags')} ${item.field(id, field)}`,
  ];
  const ruleKeyOf = (ruleid: number): string => (ruleid === 0 ? '' : item.field(ruleid, 'key_'));
  const byRuleAndKey: Identity<Entry> = [
    (entry) => JSON.stringify([entry.flags, textIn(entry.rule, 'key'), keyOf(entry)]),
    (id) => JSON.stringify([item.field(id, 'flags'), ruleKeyOf(item.field(id, 'ruleid')), item.field(id, 'key_')]),
  ];
  const pairs = yield* matchByIdentity(entries, existing, [
    byRuleAndKey,
    byField(keyOf, 'key_'),
    byField(({ node }) => textIn(node, 'uuid'), 'uuid'),
  ]);
  const paired = new Set(pairs.values());
  const deleteMissing = function* (ids: readonly number[]): Pausable {
    const deletable = ids.filter(
      (id) => item.has(id) && (item.field(id, 'ruleid') === 0 || paired.has(item.field(id, 'ruleid'))),
    );
    for (const [flags, idsOfKind] of groupBy(deletable, (id) => item.field(id, 'flags')))
      yield* job.deleteMissing(targetFor(job, flags), idsOfKind, paired, owner.node);
  };
  // Delete master items last: deleting one also deletes its dependents, which the file may move to another master.
  const isMaster = (id: number): boolean => item.idsWhere('master_itemid', id).length > 0;
  yield* deleteMissing(existing.filter((id) => !isMaster(id)));

  yield;
  const indexByKey = new Map(entries.map((entry, index) => [keyOf(entry), index]));
  const dependenciesOf = (index: number): number[] =>
    [textIn(entries[index]!.node.master_item, 'key'), textIn(entries[index]!.rule, 'key')].flatMap(
      (key) => indexByKey.get(key) ?? [],
    );
  const ids = new Map<Fields, number>();
  for (const entry of topologicalSort(range(entries.length), dependenciesOf).map((index) => entries[index]!)) {
    const { node, rule } = entry;
    const before = pairs.get(entry);
    const errors = job.diagnostics.errors.length;
    const isOrphan =
      (rule && !ids.has(rule)) || job.failedItems.has(`/${owner.name}/${textIn(node.master_item, 'key')}`);
    const ruleid = rule && ids.get(rule);
    // A prototype cannot move to another rule.
    if (before !== undefined && ruleid && item.has(before) && item.field(before, 'ruleid') !== ruleid)
      yield* job.deleteMissing(targetFor(job, entry.flags), [before], [], node);
    const id = isOrphan
      ? undefined
      : yield* job.put(targetFor(job, entry.flags), node, item.has(before ?? 0) ? before : undefined, (input) =>
          complete(job, owner, entry, { ...input, ruleid }),
        );
    if (id !== undefined) ids.set(node, id);
    else if (isOrphan || job.diagnostics.errors.length > errors) job.failedItems.add(`/${owner.name}/${keyOf(entry)}`);
  }
  yield* deleteMissing(existing);
  return ids;
}

function complete(job: ImportJob, owner: ImportedHost, { node, flags }: Entry, input: Input): Input {
  const masterKey = textIn(node.master_item, 'key');
  const mapName = textIn(node.valuemap, 'name');
  const master =
    input.type === ItemType.dependent
      ? itemKeys(job.transaction).find(owner.id, masterKey, input.ruleid as number | undefined)
      : 0;
  if (master === undefined) throw new InvalidInput(`there is no item ${quote(masterKey)}`, ['master_item']);
  const common = {
    ...input,
    hostid: owner.id,
    master_itemid: master,
    interfaceid: interfaceFor(job, owner, node),
    preprocessing: readSteps(node, job.diagnostics),
  };
  if (isRule({ flags }))
    return {
      ...common,
      overrides: (input.overrides as Input[]).map((override) => ({
        ...override,
        operations: (override.operations as Input[]).map((operation) => nestOperation(job, operation)),
      })),
    };
  const map = job.tables.valuemap.where('hostid', owner.id).find(({ name }) => name === mapName);
  if (mapName !== '' && !map)
    job.diagnostics.warn(node, 'valuemap', `there is no value map ${quote(mapName)}, so the item has none`);
  return { ...common, valuemapid: map?.id ?? 0 };
}

function interfaceFor({ tables }: ImportJob, owner: ImportedHost, node: Fields): number {
  const written = node.interface_ref
    ? entriesOf(owner.node.interfaces).find((candidate) => candidate.interface_ref === node.interface_ref)
    : undefined;
  if (!written || !['NO', '0'].includes(textIn(written, 'default'))) return 0;
  const isSameInterface = ({ main, ip, dns, port }: HostInterface): boolean =>
    main === 0 &&
    ip === (written.ip ?? '127.0.0.1') &&
    dns === (written.dns ?? '') &&
    port === (written.port ?? '10050');
  return tables.hostinterface.where('hostid', owner.id).find(isSameInterface)?.id ?? 0;
}

function nestOperation(job: ImportJob, { templates, ...operation }: Input): Input {
  const settings = Object.entries(OPERATION_WRAPPERS).flatMap(([name, wrapper]) =>
    (operation[name] ?? '') === '' ? [] : [[wrapper, { [name]: operation[name] }]],
  );
  const optemplate = within('overrides', () =>
    (templates as { name: string }[]).map(({ name }) => ({ templateid: job.requireHost(name) })),
  );
  return { ...operation, ...Object.fromEntries(settings), optemplate };
}
