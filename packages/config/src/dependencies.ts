import { ensure } from '@tocsin/utils';
import { hostsOfTrigger, isTemplate, onHost, type Tables, templateChainOf } from './tables.ts';

/** What triggers depend on. An inherited one has its template's dependencies, each standing for its copy on the host. */
export class Dependencies {
  /** By host, and then by each trigger that one of its own is inherited from. */
  readonly #copies = new Map<number, Map<number, number>>();

  /** It holds only while the tables stay as they are. */
  constructor(private readonly tables: Tables) {}

  of(triggerid: number): readonly number[] {
    const { trigger } = this.tables;
    const named = trigger.field(triggerid, 'dependencies');
    if (named.length === 0 || trigger.stored(triggerid)!.dependencies) return named;
    const copies = this.#copiesOn(hostsOfTrigger(this.tables, triggerid)[0]!);
    const isOnHost = (id: number): boolean => !isTemplate(this.tables.host.get(hostsOfTrigger(this.tables, id)[0]!));
    return named.flatMap((id) => copies.get(id) ?? (isOnHost(id) ? id : []));
  }

  /** Directly or not. */
  allOf(triggerid: number): Set<number> {
    const found = new Set(this.of(triggerid));
    for (const each of found) for (const further of this.of(each)) found.add(further);
    return found;
  }

  #copiesOn(hostid: number): Map<number, number> {
    const { tables } = this;
    const inherited = (): number[] =>
      onHost(tables, 'trigger', hostid).filter((id) => tables.trigger.stored(id)!.templateid);
    return ensure(
      this.#copies,
      hostid,
      () =>
        new Map(
          inherited().flatMap((id) => templateChainOf(tables.trigger, id).map((ancestor) => [ancestor, id] as const)),
        ),
    );
  }
}
