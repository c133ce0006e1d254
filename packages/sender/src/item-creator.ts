import { type ApiCall, ApiResponseError } from '@tocsin/api-client';
import { ItemType, ValueType } from '@tocsin/model';
import { groupBy } from '@tocsin/utils';
import type { Measurement } from './pipe-lines.ts';

const DEFAULT_GROUP = 'Pipe';
const MAX_NAME_LENGTH = 255;
const MAX_CHARACTER_LENGTH = 255;

type OnRefused = (location: string, reason: string) => void;
type OnError = (measurements: readonly Measurement[], error: unknown) => void;

interface KnownHost {
  readonly hostid: string;
  /** The keys of the host's items. */
  readonly keys: Set<string>;
}

/** The narrowest value type that fits all the values. */
function valueTypeOf(values: readonly string[]): ValueType {
  if (values.every((value) => /^\s*\d+\s*$/.test(value) && BigInt(value) < 2n ** 64n)) return ValueType.unsigned;
  if (values.every((value) => /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i.test(value))) return ValueType.float;
  const areShort = values.every((value) => value.length <= MAX_CHARACTER_LENGTH && !value.includes('\n'));
  return areShort ? ValueType.character : ValueType.text;
}

/** The parameters of `item.create` for measurements that share a key. */
function itemFor(hostid: string, measurements: readonly Measurement[]): object {
  const { key, applications } = measurements[0]!;
  return {
    hostid,
    name: key.slice(0, MAX_NAME_LENGTH),
    key_: key,
    type: ItemType.trapper,
    value_type: valueTypeOf(measurements.map(({ value }) => value)),
    tags: applications.map((value) => ({ tag: 'Application', value })),
  };
}

/** Creates the host groups, templates, hosts and items that measurements need. Each host is looked up only once. */
export class ItemCreator {
  readonly #hosts = new Map<string, KnownHost>();

  constructor(private readonly call: ApiCall) {}

  /** Returns the measurements that now have an item. The others are reported to `onRefused`. */
  async createMissing(measurements: readonly Measurement[], onRefused: OnRefused): Promise<Measurement[]> {
    const failed = new Set<Measurement>();
    const onError: OnError = (affected, error) => {
      if (!(error instanceof ApiResponseError)) throw error;
      for (const measurement of affected) {
        failed.add(measurement);
        onRefused(measurement.location, error.message);
      }
    };
    for (const ofHost of groupBy(measurements, ({ host }) => host).values())
      await this.#createItems(ofHost, onError).catch((error: unknown) => onError(ofHost, error));
    return measurements.filter((measurement) => !failed.has(measurement));
  }

  /** All the measurements belong to one host. */
  async #createItems(measurements: readonly Measurement[], onError: OnError): Promise<void> {
    const { hostid, keys } = await this.#ensureHost(measurements[0]!);
    const withoutItem = measurements.filter(({ key }) => !keys.has(key));
    const missing = groupBy(withoutItem, ({ key }) => key);
    if (missing.size === 0) return;
    const items = Array.from(missing.values(), (ofKey) => itemFor(hostid, ofKey));
    try {
      await this.call('item.create', items);
      for (const key of missing.keys()) keys.add(key);
    } catch {
      // Another process may just have created some of the items, so retry them one by one.
      for (const [key, ofKey] of missing) {
        await this.#findOrCreate('item', { key_: key, hostid }, async () => itemFor(hostid, ofKey)).then(
          () => keys.add(key),
          (error: unknown) => onError(ofKey, error),
        );
      }
    }
  }

  async #ensureHost({ host, groups, templates }: Measurement): Promise<KnownHost> {
    if (!this.#hosts.has(host)) {
      const groupids = (): Promise<string[]> =>
        Promise.all(
          (groups.length > 0 ? groups : [DEFAULT_GROUP]).map((name) => this.#findOrCreate('hostgroup', { name })),
        );
      const templateid = (name: string): Promise<string> =>
        this.#findOrCreate('template', { host: name }, async () => ({ groups: await groupids() }));
      const hostid = await this.#findOrCreate('host', { host }, async () => ({
        groups: await groupids(),
        templates: await Promise.all(templates.map(templateid)),
      }));
      const items = await this.call<{ key_: string }[]>('item.get', { hostids: hostid, output: ['key_'] });
      this.#hosts.set(host, { hostid, keys: new Set(items.map(({ key_ }) => key_)) });
    }
    return this.#hosts.get(host)!;
  }

  /** Resolves with the id of the object that matches `filter`, also if another process creates it at the same time. */
  async #findOrCreate(
    object: string,
    filter: Record<string, string>,
    otherFields = async (): Promise<object> => ({}),
  ): Promise<string> {
    const idName = object === 'hostgroup' ? 'groupid' : `${object}id`;
    const find = async (): Promise<string | undefined> => {
      const params = { filter, hostids: filter.hostid, output: [idName] };
      const [found] = await this.call<Record<string, string>[]>(`${object}.get`, params);
      return found?.[idName];
    };
    const create = async (): Promise<string> => {
      const params = { ...filter, ...(await otherFields()) };
      const created = await this.call<Record<string, string[]>>(`${object}.create`, params);
      return created[`${idName}s`]![0]!;
    };
    return (await find()) ?? create().catch(async (error: unknown) => (await find()) ?? Promise.reject(error));
  }
}
