import {
  callsIn,
  editors,
  hostsOf,
  type Input,
  itemKeys,
  type MultiHostKind,
  onHost,
  type StoredRow,
  type Table,
  type Tables,
  writtenExpression,
} from '@tocsin/config';
import { ExpressionError, quoted } from '@tocsin/expression';
import { Flag, InvalidInput, quote, RecoveryMode, within } from '@tocsin/model';
import { ensure, groupBy } from '@tocsin/utils';
import { type ExportSchema, readShape } from '../schemas/export-schema.ts';
import { GRAPH, TRIGGER } from '../schemas/triggers.ts';
import { entriesOf, type Fields, textIn } from '../tree/node.ts';
import { type Found, graphsIn, nameOfHost, triggersIn } from '../upgrade/parts.ts';
import type { Owner } from './hosts.ts';
import { prototypePermission } from './items.ts';
import { type Identity, type ImportJob, pairUp, type Subject } from './job.ts';

/** Trigger or graph, as an import needs to know it. */
interface MultiHostObject {
  readonly kind: MultiHostKind;
  readonly shape: ExportSchema;
  /** The `/host/key` of each item that a node names. */
  paths(node: Fields): string[];
  /** Within a host. */
  readonly identities: readonly Identity<Found>[];
  complete(input: Input): Input;
}

const hostOfPath = (path: string): string => path.split('/')[1]!;
/** Zabbix stores the lines of an expression as a browser sends them, and scripts compare that text. */
const asStored = (expression: string): string => expression.trim().replace(/\r?\n/g, '\r\n');
const identityOf = (name: string, expression: string, recovery: string): string =>
  JSON.stringify([name, asStored(expression), asStored(recovery)]);

function expressionOf(node: Fields): string {
  return node.zmon
    ? `zmon(${textIn(node.zmon, 'item')},${quoted(textIn(node.zmon, 'condition'))})=1`
    : textIn(node, 'expression');
}

function nodeIdentity(node: Fields): string {
  return identityOf(textIn(node, 'name'), expressionOf(node), textIn(node, 'recovery_expression'));
}

function rowIdentity(tables: Tables, id: number): string {
  const trigger = tables.trigger.get(id);
  return identityOf(
    trigger.description,
    writtenExpression(tables, trigger, trigger.expression),
    writtenExpression(tables, trigger, trigger.recovery_expression),
  );
}

/** None for a malformed expression, which the editor will say more of. */
function pathsIn(node: Fields): string[] {
  try {
    return [expressionOf(node), textIn(node, 'recovery_expression')]
      .flatMap(callsIn)
      .map(({ query }) => `/${query.host}/${query.key}`);
  } catch (error) {
    if (error instanceof ExpressionError) return [];
    throw error;
  }
}

function importSpanning(
  job: ImportJob,
  all: readonly Found[],
  owners: readonly Owner[],
  skipped: ReadonlySet<string>,
  spanner: MultiHostObject,
): Map<Found, number> {
  const { tables, rules } = job;
  const { kind, shape } = spanner;
  const table = tables[kind] as unknown as Table<StoredRow & { flags: number }>;
  const ids = new Map<Found, number>();
  const ownerids = new Set(owners.map(({ id }) => id));
  const usable = all.filter(
    ({ node, host }) =>
      !skipped.has(nameOfHost(host ?? {})) &&
      !spanner.paths(node).some((path) => job.failedItems.has(path) || skipped.has(hostOfPath(path))),
  );
  // What cannot be written for want of its item may have faults of its own.
  const isUsable = new Set(usable);
  for (const { node } of job.findings.errors.length > 0 ? all.filter((each) => !isUsable.has(each)) : [])
    readShape(shape, node, job.findings);

  const homeOf = ({ node }: Found): number =>
    tables.host.idsWhere('host', hostOfPath(spanner.paths(node)[0] ?? '//'))[0] ?? 0;
  const byHome = groupBy(usable, homeOf);

  for (const hostid of new Set([...ownerids, ...byHome.keys()])) {
    for (const flags of [Flag.plain, Flag.prototype]) {
      const isOfPrototypes = flags === Flag.prototype;
      const permission = isOfPrototypes
        ? prototypePermission(rules)
        : kind === 'trigger'
          ? rules.triggers
          : rules.graphs;
      const subject: Subject = {
        kind,
        shape,
        permission,
        editor: editors[isOfPrototypes ? (`${kind}prototype` as const) : kind],
      };
      const nodes = (byHome.get(hostid) ?? []).filter((each) => each.isPrototype === isOfPrototypes);
      const existing = onHost(tables, kind, hostid).filter(
        (id) => table.field(id, 'flags') === flags && hostsOf(tables, kind, id)[0] === hostid,
      );
      const own = (field: string): Identity<Found> => [
        ({ node }) => textIn(node, field === 'uuid' ? field : 'name'),
        (id) => (table.stored(id)![field] as string | undefined) ?? '',
      ];
      // What would else be deleted is better kept, with its events, for a node of its name.
      const pairs = pairUp(nodes, existing, [
        ...spanner.identities,
        own('uuid'),
        ...(permission?.deleteMissing ? [own(table.entity.traits.namedBy!)] : []),
      ]);
      const deletable = existing.filter((id) => hostsOf(tables, kind, id).every((each) => ownerids.has(each)));
      job.deleteMissing(subject, deletable, pairs.values(), owners.find(({ id }) => id === hostid)?.node ?? {});
      for (const found of nodes) {
        const id = job.put(subject, found.node, pairs.get(found), (input) => spanner.complete(input));
        if (id !== undefined && (pairs.has(found) ? permission?.updateExisting : true)) ids.set(found, id);
      }
    }
  }
  return ids;
}

export function importTriggers(
  job: ImportJob,
  roots: readonly Fields[],
  owners: readonly Owner[],
  skipped: ReadonlySet<string>,
): void {
  const { tables, transaction, findings } = job;
  const ids = importSpanning(job, roots.flatMap(triggersIn), owners, skipped, {
    kind: 'trigger',
    shape: TRIGGER,
    paths: pathsIn,
    identities: [[({ node }) => nodeIdentity(node), (id) => rowIdentity(tables, id)]],
    complete: (input) => ({
      ...input,
      ...Object.fromEntries(
        ['expression', 'recovery_expression'].map((name) => [name, input[name] && asStored(input[name] as string)]),
      ),
      ...(input.recovery_mode !== RecoveryMode.recoveryExpression && { recovery_expression: '' }),
    }),
  });

  const known = new Map<number | undefined, Map<string, number>>();
  function find(node: Fields): number[] {
    const [hostid] = tables.host.idsWhere('host', hostOfPath(pathsIn(node)[0] ?? '//'));
    const id = ensure(
      known,
      hostid,
      () =>
        new Map(
          onHost(tables, 'trigger', hostid ?? 0)
            .filter((each) => transaction.sees('trigger', each))
            .map((each) => [rowIdentity(tables, each), each]),
        ),
    ).get(nodeIdentity(node));
    // After another error, the trigger may be missing only because of that.
    if (id === undefined && !hadErrors)
      findings.error(
        node,
        undefined,
        `there is no trigger ${quote(textIn(node, 'name'))} with this expression to depend on`,
      );
    return id === undefined ? [] : [id];
  }
  const hadErrors = findings.errors.length > 0;
  const changes = [...ids]
    .map(([found, id]) => ({ ...found, id, dependencies: entriesOf(found.node.dependencies).flatMap(find) }))
    .filter(({ id, dependencies }) => tables.trigger.field(id, 'dependencies').join() !== dependencies.join());
  // All old ones go first, so that a dependency can be turned round.
  for (const isClearing of [true, false]) {
    for (const { node, id, isPrototype: isOfPrototype, dependencies } of changes.filter(
      (each) => !tables.trigger.field(each.id, 'templateid'),
    )) {
      const update = (): void =>
        (isOfPrototype ? editors.triggerprototype : editors.trigger).update(transaction, id, {
          dependencies: isClearing ? [] : dependencies,
        });
      findings.attempt(node, `the trigger ${quote(textIn(node, 'name'))}`, () => transaction.whole(update));
    }
  }
}

export function importGraphs(
  job: ImportJob,
  roots: readonly Fields[],
  owners: readonly Owner[],
  skipped: ReadonlySet<string>,
): void {
  function itemid(reference: unknown): number {
    if (reference === undefined) return 0;
    const { host, key } = reference as { host: string; key: string };
    const id = itemKeys(job.transaction).find(job.requireHost(host, 'host'), key);
    if (id === undefined) throw new InvalidInput(`${quote(host)} has no item ${quote(key)}`);
    return id;
  }
  importSpanning(job, roots.flatMap(graphsIn), owners, skipped, {
    kind: 'graph',
    shape: GRAPH,
    paths: (node) => entriesOf(node.graph_items).map(({ item }) => `/${textIn(item, 'host')}/${textIn(item, 'key')}`),
    identities: [[({ node }) => textIn(node, 'name'), (id) => job.tables.graph.field(id, 'name')]],
    complete: ({ ymin_item_1: low, ymax_item_1: high, gitems, ...input }) => ({
      ...input,
      ymin_itemid: itemid(low),
      ymax_itemid: itemid(high),
      gitems: (gitems as Input[]).map(({ item, ...line }, place) => ({
        ...line,
        itemid: within('gitems', () => within(place, () => itemid(item))),
      })),
    }),
  });
}
