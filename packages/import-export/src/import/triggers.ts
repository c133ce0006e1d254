import {
  callPausably,
  callsIn,
  editors,
  formatExpression,
  hostsOf,
  idsOnHost,
  type Input,
  itemKeys,
  type MultiHostKind,
  type StoredRow,
  type Table,
  type Tables,
} from '@tocsin/config';
import { ExpressionError, quoted } from '@tocsin/expression';
import { Flag, InvalidInput, quote, RecoveryMode, within } from '@tocsin/model';
import { filterPausably, groupByPausably, type Pausable } from '@tocsin/runtime';
import { type Identity, matchByIdentity } from '../match.ts';
import { type ExportSchema, readFields } from '../schemas/export-schema.ts';
import { GRAPH, TRIGGER } from '../schemas/triggers.ts';
import { entriesOf, type Fields, textIn } from '../tree/node.ts';
import { graphsIn, type LocatedNode, nameOfHost, triggersIn } from '../tree/traverse.ts';
import type { ImportedHost } from './hosts.ts';
import { prototypePermission } from './items.ts';
import type { ImportJob, ImportTarget } from './job.ts';

/** What differs between importing triggers and importing graphs. */
interface MultiHostAdapter {
  readonly kind: MultiHostKind;
  readonly schema: ExportSchema;
  /** The `/host/key` of each item that a node names. */
  paths(node: Fields): string[];
  /** The ways to match a node to an existing row of the same host. */
  readonly identities: readonly Identity<LocatedNode>[];
  complete(input: Input): Input;
}

const hostOfPath = (path: string): string => path.split('/')[1]!;
/** Zabbix stores expressions with CRLF line ends, as a browser sends them, and scripts compare that text. */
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
    formatExpression(tables, trigger, trigger.expression),
    formatExpression(tables, trigger, trigger.recovery_expression),
  );
}

/** The items that a trigger node uses. Empty for a malformed expression, which the editor reports later. */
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

function* importMultiHost(
  job: ImportJob,
  locatedNodes: readonly LocatedNode[],
  owners: readonly ImportedHost[],
  skipped: ReadonlySet<string>,
  adapter: MultiHostAdapter,
): Pausable<Map<LocatedNode, number>> {
  const { tables, rules } = job;
  const { kind, schema } = adapter;
  const table = tables[kind] as unknown as Table<StoredRow & { flags: number }>;
  const ids = new Map<LocatedNode, number>();
  const ownerNodes = new Map(owners.map(({ id, node }) => [id, node]));
  const usable = yield* filterPausably(
    locatedNodes,
    ({ node, host }) =>
      !skipped.has(nameOfHost(host ?? {})) &&
      !adapter.paths(node).some((path) => job.failedItems.has(path) || skipped.has(hostOfPath(path))),
  );
  // A node that is skipped because its item failed may have errors of its own.
  const isUsable = new Set(usable);
  for (const { node } of job.diagnostics.errors.length > 0
    ? locatedNodes.filter((located) => !isUsable.has(located))
    : []) {
    readFields(schema, node, job.diagnostics);
    yield;
  }

  const firstHostOf = ({ node }: LocatedNode): number =>
    tables.host.idsWhere('host', hostOfPath(adapter.paths(node)[0] ?? '//'))[0] ?? 0;
  const byFirstHost = yield* groupByPausably(usable, firstHostOf);

  for (const hostid of new Set([...ownerNodes.keys(), ...byFirstHost.keys()])) {
    for (const flags of [Flag.plain, Flag.prototype]) {
      yield;
      const isOfPrototypes = flags === Flag.prototype;
      const ownPermission = kind === 'trigger' ? rules.triggers : rules.graphs;
      const permission = isOfPrototypes ? prototypePermission(rules) : ownPermission;
      const target: ImportTarget = {
        kind,
        schema,
        permission,
        editor: editors[isOfPrototypes ? (`${kind}prototype` as const) : kind],
      };
      const nodes = (byFirstHost.get(hostid) ?? []).filter((located) => located.isPrototype === isOfPrototypes);
      const existing = yield* filterPausably(
        idsOnHost(tables, kind, hostid),
        (id) =>
          table.field(id, 'flags') === flags &&
          hostsOf(tables, kind, id)[0] === hostid &&
          job.transaction.canRead(kind, id),
      );
      const own = (field: string): Identity<LocatedNode> => [
        ({ node }) => textIn(node, field === 'uuid' ? field : 'name'),
        (id) => (table.stored(id)![field] as string | undefined) ?? '',
      ];
      // Match by name last: updating a row keeps its events, while deleting and creating it would not.
      const pairs = yield* matchByIdentity(nodes, existing, [
        ...adapter.identities,
        own('uuid'),
        ...(permission?.deleteMissing ? [own(table.entity.traits.namedBy!)] : []),
      ]);
      const deletable = existing.filter((id) => hostsOf(tables, kind, id).every((ownerid) => ownerNodes.has(ownerid)));
      yield* job.deleteMissing(target, deletable, pairs.values(), ownerNodes.get(hostid) ?? {});
      for (const found of nodes) {
        const id = yield* job.put(target, found.node, pairs.get(found), (input) => adapter.complete(input));
        if (id !== undefined && (pairs.has(found) ? permission?.updateExisting : true)) ids.set(found, id);
      }
    }
  }
  return ids;
}

export function* importTriggers(
  job: ImportJob,
  roots: readonly Fields[],
  owners: readonly ImportedHost[],
  skipped: ReadonlySet<string>,
): Pausable {
  const { tables } = job;
  const ids = yield* importMultiHost(job, roots.flatMap(triggersIn), owners, skipped, {
    kind: 'trigger',
    schema: TRIGGER,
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

  yield* importDependencies(job, ids);
}

interface DependencyChange extends LocatedNode {
  readonly id: number;
  readonly listed: readonly number[];
  /** The dependencies that the user may not read, and that therefore stay. */
  readonly hidden: readonly number[];
}

function* importDependencies(job: ImportJob, ids: ReadonlyMap<LocatedNode, number>): Pausable {
  const { tables, transaction, diagnostics } = job;
  const hadErrors = diagnostics.errors.length > 0;
  const triggersByHost = new Map<number, Map<string, number[]>>();
  function* find(node: Fields): Pausable<number[]> {
    const [hostid = 0] = tables.host.idsWhere('host', hostOfPath(pathsIn(node)[0] ?? '//'));
    if (!triggersByHost.has(hostid)) {
      const readable = idsOnHost(tables, 'trigger', hostid).filter((id) => transaction.canRead('trigger', id));
      triggersByHost.set(hostid, yield* groupByPausably(readable, (id) => rowIdentity(tables, id)));
    }
    const id = triggersByHost.get(hostid)!.get(nodeIdentity(node))?.at(-1);
    // After another error, the trigger may be missing only because of that.
    if (id === undefined && !hadErrors)
      diagnostics.error(
        node,
        undefined,
        `there is no trigger ${quote(textIn(node, 'name'))} with this expression to depend on`,
      );
    return id === undefined ? [] : [id];
  }

  const changes: DependencyChange[] = [];
  for (const [located, id] of ids) {
    const listed: number[] = [];
    for (const node of entriesOf(located.node.dependencies)) listed.push(...(yield* find(node)));
    const current = tables.trigger.field(id, 'dependencies');
    const hidden = job.hiddenAmong('trigger', current);
    const isChanged = current.filter((other) => !hidden.includes(other)).join() !== listed.join();
    if (isChanged && !tables.trigger.field(id, 'templateid')) changes.push({ ...located, id, listed, hidden });
    yield;
  }
  // Clear all old dependencies first, so that a dependency can be reversed.
  for (const isClearing of [true, false]) {
    for (const { node, id, isPrototype, listed, hidden } of changes) {
      const { update } = isPrototype ? editors.triggerprototype : editors.trigger;
      const edit = callPausably(update, transaction, id, {
        dependencies: isClearing ? hidden : [...listed, ...hidden],
      });
      yield* diagnostics.attemptPausably(
        node,
        `the trigger ${quote(textIn(node, 'name'))}`,
        transaction.atomically(edit),
      );
    }
  }
}

export function* importGraphs(
  job: ImportJob,
  roots: readonly Fields[],
  owners: readonly ImportedHost[],
  skipped: ReadonlySet<string>,
): Pausable {
  function itemid(reference: unknown): number {
    if (reference === undefined) return 0;
    const { host, key } = reference as { host: string; key: string };
    const id = itemKeys(job.transaction).find(job.requireHost(host, 'host'), key);
    if (id === undefined) throw new InvalidInput(`${quote(host)} has no item ${quote(key)}`);
    return id;
  }
  yield* importMultiHost(job, roots.flatMap(graphsIn), owners, skipped, {
    kind: 'graph',
    schema: GRAPH,
    paths: (node) => entriesOf(node.graph_items).map(({ item }) => `/${textIn(item, 'host')}/${textIn(item, 'key')}`),
    identities: [[({ node }) => textIn(node, 'name'), (id) => job.tables.graph.field(id, 'name')]],
    complete: ({ ymin_item_1: low, ymax_item_1: high, gitems, ...input }) => ({
      ...input,
      ymin_itemid: itemid(low),
      ymax_itemid: itemid(high),
      gitems: (gitems as Input[]).map(({ item, ...line }, index) => ({
        ...line,
        itemid: within('gitems', () => within(index, () => itemid(item))),
      })),
    }),
  });
}
