import type { Filter, ItemQuery } from '@tocsin/expression';
import {
  type Host,
  HostStatus,
  isOrdinary,
  type ItemKey,
  itemKeyError,
  parseItemKey,
  Status,
  type Tag,
} from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';
import type { ChangeImpact } from './store.ts';
import { ancestorsOf, groupAndSubgroups, isTemplate, type Tables } from './tables.ts';

/** The ids that indexed macros such as `{HOST.HOST1}` and `{ITEM.KEY1}` refer to in an expression. */
export interface IndexedMacroIds {
  readonly hostids: readonly number[];
  readonly itemids?: readonly number[];
}

/** The item that a query names, if it exists. */
export function findItem(
  { host, item }: Tables,
  query: ItemQuery,
  { hostids, itemids = [] }: IndexedMacroIds,
): number | undefined {
  const macro = /^\{ITEM\.KEY(\d)?\}$/.exec(query.key);
  const macroItemid = macro && itemids[Number(macro[1] ?? 1) - 1];
  const key = macroItemid ? item.field(macroItemid, 'key_') : query.key;
  return item
    .idsWhere('hostid', hostOfQuery(host, query, hostids))
    .find((itemid) => item.field(itemid, 'key_') === key);
}

function hostOfQuery(hosts: Tables['host'], { host }: ItemQuery, hostids: readonly number[]): number | undefined {
  const macro = /^(?:\{HOST\.HOST(\d)?\})?$/.exec(host);
  if (macro) return hostids[Number(macro[1] ?? 1) - 1];
  // A template's name in an expression means the host that inherits the expression.
  const [named] = hosts.where('host', host);
  return named && isTemplate(named) ? hostids[0] : named?.id;
}

/** Caches the enabled items of enabled hosts that a filter selects. Only changed hosts are searched again. */
export class ItemSelection {
  readonly #byHost = new Map<number, number[]>();
  #stale: Set<number> | undefined;

  constructor(
    private readonly query: ItemQuery,
    private readonly ownHostid: number,
  ) {}

  invalidate({ kinds, hostids }: ChangeImpact): void {
    if (kinds.has('group')) this.#stale = undefined;
    for (const hostid of hostids) this.#stale?.add(hostid);
  }

  itemids(tables: Tables): number[] {
    const { query } = this;
    const onlyHostid = query.host === '*' ? undefined : (hostOfQuery(tables.host, query, [this.ownHostid]) ?? 0);
    if (onlyHostid !== undefined || !this.#stale) this.#byHost.clear();
    const matchesKey = compileKeyPattern(query.key);
    const passesFilter = query.filter && compileFilter(tables, query.filter);
    for (const hostid of onlyHostid === undefined ? (this.#stale ?? tables.host.ids()) : [onlyHostid]) {
      const host = tables.host.find(hostid);
      // Skip the items of a host that the filter rejects by its groups alone.
      const isCandidate = host?.status === HostStatus.enabled && passesFilter?.(host, undefined) !== false;
      const selected = (isCandidate ? tables.item.idsWhere('hostid', hostid) : []).filter((itemid) => {
        const item = tables.item.definition(itemid);
        return (
          item.status === Status.enabled &&
          isOrdinary(item) &&
          matchesKey(item.key_) &&
          (passesFilter?.(host!, item.tags) ?? true)
        );
      });
      if (selected.length > 0) this.#byHost.set(hostid, selected);
      else this.#byHost.delete(hostid);
    }
    this.#stale = new Set();
    return [...this.#byHost.values()].flat();
  }
}

function compileKeyPattern(pattern: string): (key: string) => boolean {
  if (pattern === '*') return () => true;
  // A macro in place of the key has no meaning in a filter.
  if (itemKeyError(pattern)) return () => false;
  const wanted = parseItemKey(pattern);
  if (!wanted.parameters.includes('*')) return (key) => key === pattern;
  const cache = new Map<string, boolean>();
  const matches = ({ name, parameters }: ItemKey): boolean =>
    name === wanted.name &&
    parameters.length === wanted.parameters.length &&
    wanted.parameters.every((parameter, index) => parameter === '*' || parameter === parameters[index]);
  return (key) => key.startsWith(wanted.name) && getOrCreate(cache, key, () => matches(parseItemKey(key)));
}

/** Returns undefined if the result depends on the item's tags and those are not given. */
type FilterTest = (host: Host, itemTags: readonly Tag[] | undefined) => boolean | undefined;

function compileFilter(tables: Tables, filter: Filter): FilterTest {
  if ('operands' in filter) {
    const tests = filter.operands.map((operand) => compileFilter(tables, operand));
    const decisive = filter.kind === 'or';
    return (host, tags) => {
      const results = tests.map((test) => test(host, tags));
      if (results.includes(decisive)) return decisive;
      return results.includes(undefined) ? undefined : !decisive;
    };
  }
  if (filter.kind === 'not') {
    const test = compileFilter(tables, filter.operand);
    return (host, tags) => {
      const result = test(host, tags);
      return result === undefined ? undefined : !result;
    };
  }
  if (filter.kind === 'group') {
    const groupids = groupAndSubgroups(tables, filter.value);
    return (host) => host.groups.some((id) => groupids.has(id));
  }
  const [, name, value] = /^([^:]*)(?::(.*))?$/s.exec(filter.value)!;
  const has = (tags: readonly Tag[]): boolean =>
    tags.some((tag) => tag.tag === name && (value ?? tag.value) === tag.value);
  return (host, tags) =>
    has(host.tags) || ancestorsOf(tables, host.id).some((id) => has(tables.host.get(id).tags)) || (tags && has(tags));
}
