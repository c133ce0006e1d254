import { type ApiCall, ApiRefusal } from '@tocsin/api-client';
import { ItemType, ValueType } from '@tocsin/model';
import { groupBy } from '@tocsin/utils';
import type { Measurement } from './pipe-lines.ts';

const DEFAULT_GROUP = 'Pipe';
const MAX_CHARACTER_LENGTH = 255;

function valueTypeOf(values: readonly string[]): ValueType {
  if (values.every((each) => /^\s*\d+\s*$/.test(each) && BigInt(each) < 2n ** 64n)) return ValueType.unsigned;
  if (values.every((each) => /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i.test(each))) return ValueType.float;
  return values.every((each) => each.length <= MAX_CHARACTER_LENGTH && !each.includes('\n'))
    ? ValueType.character
    : ValueType.text;
}

/** Makes the groups, templates, hosts and items that values need. Each is looked up once. */
export class Creator {
  readonly #hosts = new Map<string, { hostid: string; keys: Set<string> }>();

  constructor(private readonly call: ApiCall) {}

  /** Returns those that have an item now. The others go to `refuse`. */
  async prepare(all: readonly Measurement[], refuse: (place: string, reason: string) => void): Promise<Measurement[]> {
    const failed = new Set<Measurement>();
    const fail =
      (some: readonly Measurement[]) =>
      (error: unknown): void => {
        if (!(error instanceof ApiRefusal)) throw error;
        for (const each of some) refuse(failed.add(each) && each.place, error.message);
      };
    for (const ofHost of groupBy(all, ({ host }) => host).values())
      await this.#prepareHost(ofHost, fail).catch(fail(ofHost));
    return all.filter((each) => !failed.has(each));
  }

  async #prepareHost(
    all: readonly Measurement[],
    fail: (some: readonly Measurement[]) => (error: unknown) => void,
  ): Promise<void> {
    const { hostid, keys } = await this.#host(all[0]!);
    const missing = [
      ...groupBy(
        all.filter(({ key }) => !keys.has(key)),
        ({ key }) => key,
      ).values(),
    ];
    const itemOf = (some: readonly Measurement[]): object => {
      const { key, applications } = some[0]!;
      return {
        hostid,
        name: key.slice(0, 255),
        key_: key,
        type: ItemType.trapper,
        value_type: valueTypeOf(some.map(({ value }) => value)),
        tags: applications.map((value) => ({ tag: 'Application', value })),
      };
    };
    // One by one if that fails, since another pipe may just have made some of them.
    if (
      missing.length === 0 ||
      (await this.call('item.create', missing.map(itemOf)).then(
        () => true,
        () => false,
      ))
    )
      return missing.forEach(([first]) => keys.add(first!.key));
    for (const some of missing)
      await this.#ensure('item', { key_: some[0]!.key, hostid }, async () => itemOf(some)).then(
        () => keys.add(some[0]!.key),
        fail(some),
      );
  }

  async #host({ host, groups, templates }: Measurement): Promise<{ hostid: string; keys: Set<string> }> {
    if (!this.#hosts.has(host)) {
      const groupids = (): Promise<string[]> =>
        Promise.all((groups.length > 0 ? groups : [DEFAULT_GROUP]).map((name) => this.#ensure('hostgroup', { name })));
      const templateid = (name: string): Promise<string> =>
        this.#ensure('template', { host: name }, async () => ({ groups: await groupids() }));
      const hostid = await this.#ensure('host', { host }, async () => ({
        groups: await groupids(),
        templates: await Promise.all(templates.map(templateid)),
      }));
      const items = await this.call<{ key_: string }[]>('item.get', { hostids: hostid, output: ['key_'] });
      this.#hosts.set(host, { hostid, keys: new Set(items.map(({ key_ }) => key_)) });
    }
    return this.#hosts.get(host)!;
  }

  async #ensure(
    object: string,
    filter: Record<string, string>,
    rest = async (): Promise<object> => ({}),
  ): Promise<string> {
    const idName = object === 'hostgroup' ? 'groupid' : `${object}id`;
    const find = async (): Promise<string | undefined> =>
      (
        await this.call<Record<string, string>[]>(`${object}.get`, { filter, hostids: filter.hostid, output: [idName] })
      )[0]?.[idName];
    const create = async (): Promise<string> =>
      (await this.call<Record<string, string[]>>(`${object}.create`, { ...filter, ...(await rest()) }))[
        `${idName}s`
      ]![0]!;
    return (await find()) ?? create().catch(async (error: unknown) => (await find()) ?? Promise.reject(error));
  }
}
