import { editors, inOrderOfNeed, type Input, itemKeys } from '@tocsin/config';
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
import { groupBy, range } from '@tocsin/utils';
import { ITEM, OPERATION_WRAPPERS, readSteps, RULE } from '../schemas/items.ts';
import { entriesOf, type Fields, textIn } from '../tree/node.ts';
import { rulesIn } from '../upgrade/parts.ts';
import type { Owner } from './hosts.ts';
import { type Identity, type ImportJob, pairUp, type Permission, type Rules, type Subject } from './job.ts';

/** An item, a rule or a prototype of either. `rule` is the node of the rule that a prototype belongs to. */
interface Entry {
  readonly node: Fields;
  readonly flags: number;
  readonly rule?: Fields;
}

const keyOf = ({ node }: Entry): string => textIn(node, 'key');

function entriesFor(host: Fields): Entry[] {
  const rules = rulesIn(host);
  return [
    ...entriesOf(host.items).map((node) => ({ node, flags: Flag.plain })),
    ...rules.flatMap((node): Entry[] => {
      const parent = rules.find(({ key }) => key === textIn(node.parent_discovery_rule, 'key'));
      const prototypes = entriesOf(node.item_prototypes).map((each) => ({
        node: each,
        flags: Flag.prototype,
        rule: node,
      }));
      return [{ node, flags: parent ? Flag.rule | Flag.prototype : Flag.rule, rule: parent }, ...prototypes];
    }),
  ];
}

/** As in Zabbix, a rule that is updated gets just the prototypes that the file has. */
export function prototypePermission({ discoveryRules }: Rules): Permission {
  const { createMissing, updateExisting } = discoveryRules ?? {};
  return { createMissing, updateExisting, deleteMissing: updateExisting };
}

function subjectFor({ rules }: ImportJob, flags: number): Subject {
  const editor = [editors.item, editors.discoveryrule, editors.itemprototype, editors.discoveryruleprototype][flags]!;
  const permission = isPrototype({ flags })
    ? prototypePermission(rules)
    : flags === Flag.rule
      ? rules.discoveryRules
      : rules.items;
  return { kind: 'item', editor, shape: isRule({ flags }) ? RULE : ITEM, permission };
}

/** Returns the id of each rule's node. */
export function importItems(job: ImportJob, owner: Owner): Map<Fields, number> {
  const { item } = job.tables;
  const entries = entriesFor(owner.node);
  const existing = item
    .idsWhere('hostid', owner.id)
    .filter((id) => !isDiscovered(item.definition(id)) && item.field(id, 'type') !== ItemType.web);
  const alike = (ofNode: (entry: Entry) => string, field: 'key_' | 'uuid'): Identity<Entry> => [
    (entry) => ofNode(entry) && `${entry.flags} ${ofNode(entry)}`,
    (id) =>
      field === 'uuid' && item.field(id, 'templateid') ? '' : `${item.field(id, 'flags')} ${item.field(id, field)}`,
  ];
  const ruleKeyOf = (ruleid: number): string => (ruleid === 0 ? '' : item.field(ruleid, 'key_'));
  const inItsRule: Identity<Entry> = [
    (entry) => JSON.stringify([entry.flags, textIn(entry.rule, 'key'), keyOf(entry)]),
    (id) => JSON.stringify([item.field(id, 'flags'), ruleKeyOf(item.field(id, 'ruleid')), item.field(id, 'key_')]),
  ];
  const pairs = pairUp(entries, existing, [
    inItsRule,
    alike(keyOf, 'key_'),
    alike(({ node }) => textIn(node, 'uuid'), 'uuid'),
  ]);
  const paired = new Set(pairs.values());
  const deleteMissing = (ids: readonly number[]): void => {
    const doomed = ids.filter(
      (id) => item.has(id) && (item.field(id, 'ruleid') === 0 || paired.has(item.field(id, 'ruleid'))),
    );
    for (const [flags, some] of groupBy(doomed, (id) => item.field(id, 'flags')))
      job.deleteMissing(subjectFor(job, flags), some, paired, owner.node);
  };
  // A master goes last, or it would take along the items that the file gives another.
  const isMaster = (id: number): boolean => item.idsWhere('master_itemid', id).length > 0;
  deleteMissing(existing.filter((id) => !isMaster(id)));

  const places = new Map(entries.map((entry, place) => [keyOf(entry), place]));
  const needs = (place: number): number[] =>
    [textIn(entries[place]!.node.master_item, 'key'), textIn(entries[place]!.rule, 'key')].flatMap(
      (key) => places.get(key) ?? [],
    );
  const ids = new Map<Fields, number>();
  for (const entry of inOrderOfNeed(range(entries.length), needs).map((place) => entries[place]!)) {
    const { node, rule } = entry;
    const [before, errors] = [pairs.get(entry), job.findings.errors.length];
    const isOrphan =
      (rule && !ids.has(rule)) || job.failedItems.has(`/${owner.name}/${textIn(node.master_item, 'key')}`);
    const ruleid = rule && ids.get(rule);
    // A prototype cannot move to another rule.
    if (before !== undefined && ruleid && item.has(before) && item.field(before, 'ruleid') !== ruleid)
      job.deleteMissing(subjectFor(job, entry.flags), [before], [], node);
    const id = isOrphan
      ? undefined
      : job.put(subjectFor(job, entry.flags), node, item.has(before ?? 0) ? before : undefined, (input) =>
          complete(job, owner, entry, { ...input, ruleid }),
        );
    if (id !== undefined) ids.set(node, id);
    else if (isOrphan || job.findings.errors.length > errors) job.failedItems.add(`/${owner.name}/${keyOf(entry)}`);
  }
  deleteMissing(existing);
  return ids;
}

function complete(job: ImportJob, owner: Owner, { node, flags }: Entry, input: Input): Input {
  const [masterKey, mapName] = [textIn(node.master_item, 'key'), textIn(node.valuemap, 'name')];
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
    preprocessing: readSteps(node, job.findings),
  };
  if (isRule({ flags }))
    return {
      ...common,
      overrides: (input.overrides as Input[]).map((each) => ({
        ...each,
        operations: (each.operations as Input[]).map((one) => wrapped(job, one)),
      })),
    };
  const map = job.tables.valuemap.where('hostid', owner.id).find(({ name }) => name === mapName);
  if (mapName !== '' && !map)
    job.findings.warn(node, 'valuemap', `there is no value map ${quote(mapName)}, so the item has none`);
  return { ...common, valuemapid: map?.id ?? 0 };
}

function interfaceFor({ tables }: ImportJob, owner: Owner, node: Fields): number {
  const written = node.interface_ref
    ? entriesOf(owner.node.interfaces).find((each) => each.interface_ref === node.interface_ref)
    : undefined;
  if (!written || !['NO', '0'].includes(textIn(written, 'default'))) return 0;
  const isIt = ({ main, ip, dns, port }: HostInterface): boolean =>
    main === 0 &&
    ip === (written.ip ?? '127.0.0.1') &&
    dns === (written.dns ?? '') &&
    port === (written.port ?? '10050');
  return tables.hostinterface.where('hostid', owner.id).find(isIt)?.id ?? 0;
}

function wrapped(job: ImportJob, { templates, ...operation }: Input): Input {
  const settings = Object.entries(OPERATION_WRAPPERS).flatMap(([name, wrapper]) =>
    (operation[name] ?? '') === '' ? [] : [[wrapper, { [name]: operation[name] }]],
  );
  const optemplate = within('overrides', () =>
    (templates as { name: string }[]).map(({ name }) => ({ templateid: job.requireHost(name) })),
  );
  return { ...operation, ...Object.fromEntries(settings), optemplate };
}
