import { getOrCreate } from '@tocsin/utils';
import { hostsOfTrigger, idsOnHost, isTemplate, type Tables, templateChainOf } from './tables.ts';

/** Resolves trigger dependencies. An inherited trigger depends on the host's copies of its template's dependencies. */
export class TriggerDependencies {
  /** By host, the host's copy of each template trigger. */
  readonly #copies = new Map<number, Map<number, number>>();

  /** An instance caches its results, so discard it when the tables change. */
  constructor(private readonly tables: Tables) {}

  of(triggerid: number): readonly number[] {
    const { trigger } = this.tables;
    const declared = trigger.field(triggerid, 'dependencies');
    if (declared.length === 0 || trigger.stored(triggerid)!.dependencies) return declared;
    const copies = this.#copiesOn(hostsOfTrigger(this.tables, triggerid)[0]!);
    const isOnHost = (id: number): boolean => !isTemplate(this.tables.host.get(hostsOfTrigger(this.tables, id)[0]!));
    return declared.flatMap((id) => copies.get(id) ?? (isOnHost(id) ? id : []));
  }

  /** Direct and indirect dependencies. */
  allOf(triggerid: number): Set<number> {
    const found = new Set(this.of(triggerid));
    for (const dependency of found) for (const indirect of this.of(dependency)) found.add(indirect);
    return found;
  }

  #copiesOn(hostid: number): Map<number, number> {
    const { tables } = this;
    const inherited = (): number[] =>
      idsOnHost(tables, 'trigger', hostid).filter((id) => tables.trigger.stored(id)!.templateid);
    return getOrCreate(
      this.#copies,
      hostid,
      () =>
        new Map(
          inherited().flatMap((id) => templateChainOf(tables.trigger, id).map((ancestor) => [ancestor, id] as const)),
        ),
    );
  }
}
