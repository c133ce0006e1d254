import type { Filter, ItemQuery } from '@tocsin/expression';
import {
  type Host,
  HostStatus,
  isOrdinary,
  type ItemKey,
  itemKeyFault,
  parseItemKey,
  Status,
  type Tag,
} from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import type { Impact } from './store.ts';
import { ancestorsOf, groupsUnder, isTemplate, type Tables } from './tables.ts';

/** What `{HOST.HOST1}`, `{ITEM.KEY1}` and so on stand for in an expression. */
export interface Numbered {
  readonly hostids: readonly number[];
  readonly itemids?: readonly number[];
}

/** The item that a query names, if it exists. */
export function findItem(
  { host, item }: Tables,
  query: ItemQuery,
  { hostids, itemids = [] }: Numbered,
): number | undefined {
  const macro = /^\{ITEM\.KEY(\d)?\}$/.exec(query.key);
  const meant = macro && itemids[Number(macro[1] ?? 1) - 1];
  const key = meant ? item.field(meant, 'key_') : query.key;
  return item
    .idsWhere('hostid', hostOfQuery(host, query, hostids))
    .find((itemid) => item.field(itemid, 'key_') === key);
}

function hostOfQuery(hosts: Tables['host'], { host }: ItemQuery, hostids: readonly number[]): number | undefined {
  const macro = /^(?:\{HOST\.HOST(\d)?\})?$/.exec(host);
  if (macro) return hostids[Number(macro[1] ?? 1) - 1];
  // What a template says of itself holds for each host that has it.
  const [named] = hosts.where('host', host);
  return named && isTemplate(named) ? hostids[0] : named?.id;
}

/** The enabled items of enabled hosts that a filter selects. Only a host that has changed is searched again. */
export class ItemSelection {
  readonly #byHost = new Map<number, number[]>();
  #stale: Set<number> | undefined;

  constructor(
    private readonly query: ItemQuery,
    private readonly ownHostid: number,
  ) {}

  note({ kinds, hostids }: Impact): void {
    if (kinds.has('group')) this.#stale = undefined;
    for (const hostid of hostids) this.#stale?.add(hostid);
  }

  itemids(tables: Tables): number[] {
    const { query } = this;
    const only = query.host === '*' ? undefined : (hostOfQuery(tables.host, query, [this.ownHostid]) ?? 0);
    if (only !== undefined || !this.#stale) this.#byHost.clear();
    const [fitsKey, passes] = [keyTest(query.key), query.filter && selectionTest(tables, query.filter)];
    for (const hostid of only === undefined ? (this.#stale ?? tables.host.ids()) : [only]) {
      const host = tables.host.find(hostid);
      // A host that its groups alone rule out need not be searched.
      const isCandidate = host?.status === HostStatus.enabled && passes?.(host, undefined) !== false;
      const selected = (isCandidate ? tables.item.idsWhere('hostid', hostid) : []).filter((itemid) => {
        const item = tables.item.definition(itemid);
        return (
          item.status === Status.enabled &&
          isOrdinary(item) &&
          fitsKey(item.key_) &&
          (passes?.(host!, item.tags) ?? true)
        );
      });
      if (selected.length > 0) this.#byHost.set(hostid, selected);
      else this.#byHost.delete(hostid);
    }
    this.#stale = new Set();
    return [...this.#byHost.values()].flat();
  }
}

function keyTest(pattern: string): (key: string) => boolean {
  if (pattern === '*') return () => true;
  // A macro in place of the key has no meaning in a filter.
  if (itemKeyFault(pattern)) return () => false;
  const wanted = parseItemKey(pattern);
  if (!wanted.parameters.includes('*')) return (key) => key === pattern;
  const verdicts = new Map<string, boolean>();
  const fits = ({ name, parameters }: ItemKey): boolean =>
    name === wanted.name &&
    parameters.length === wanted.parameters.length &&
    wanted.parameters.every((each, place) => each === '*' || each === parameters[place]);
  return (key) => key.startsWith(wanted.name) && ensure(verdicts, key, () => fits(parseItemKey(key)));
}

/** Without the item's tags, the answer is undefined if it depends on them. */
type SelectionTest = (host: Host, itemTags: readonly Tag[] | undefined) => boolean | undefined;

function selectionTest(tables: Tables, filter: Filter): SelectionTest {
  if ('operands' in filter) {
    const [tests, decisive] = [filter.operands.map((each) => selectionTest(tables, each)), filter.kind === 'or'];
    return (host, tags) => {
      const answers = tests.map((test) => test(host, tags));
      return answers.includes(decisive) ? decisive : answers.includes(undefined) ? undefined : !decisive;
    };
  }
  if (filter.kind === 'not') {
    const test = selectionTest(tables, filter.operand);
    return (host, tags) => [true, false][Number(test(host, tags))];
  }
  if (filter.kind === 'group') {
    const groupids = groupsUnder(tables, filter.value);
    return (host) => host.groups.some((id) => groupids.has(id));
  }
  const [, name, value] = /^([^:]*)(?::(.*))?$/s.exec(filter.value)!;
  const has = (tags: readonly Tag[]): boolean =>
    tags.some((each) => each.tag === name && (value ?? each.value) === each.value);
  return (host, tags) =>
    has(host.tags) || ancestorsOf(tables, host.id).some((id) => has(tables.host.get(id).tags)) || (tags && has(tags));
}
