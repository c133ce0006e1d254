import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { Check, CollectionPlan, CollectorSettings } from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';
import { decode, encode, FormatError } from '../codec.ts';

/** Identifies the configuration that a proxy has. Revisions count within one installation. */
interface ProxyConfigVersion {
  readonly installation: string;
  readonly revision: number;
}

/** WIRE FORMAT: a proxy's request for its configuration, with the version that it already has. */
export interface ProxyConfigRequest extends ProxyConfigVersion {
  readonly secret: string;
}

/** A reply comes in several messages. This header marks the last one. */
export const END_HEADER = 'Tocsin-End';
/** WIRE FORMAT: the values of END_HEADER. With a refusal, the message holds the reason. */
export const EndMarker = { config: 'share', refusal: 'refusal' } as const;

/**
 * A proxy's part of the configuration, or the difference from a version that the proxy has. The field names cross
 * NATS and are stored in the proxy's data folder.
 */
export interface ProxyConfig extends ProxyConfigVersion {
  /** All of the proxy's hosts. Absent if they are unchanged. */
  readonly hostids?: readonly number[];
  /** The settings that apply to the whole proxy. Absent when `hostids` is. */
  readonly site?: CollectorSettings;
  /** The plans of the hosts that may have changed. */
  readonly plans: readonly CollectionPlan[];
  /** How many items of each host are not supported, which only the engines know. */
  readonly unsupported: readonly (readonly [hostid: number, count: number])[];
}

/** STORED FORMAT of a ProxyConfig. A plan's `checks` are indexes into the shared `checks`. */
interface StoredProxyConfig extends Omit<ProxyConfig, 'plans'> {
  readonly checks: readonly Check[];
  readonly plans: readonly (Omit<CollectionPlan, 'checks'> & { readonly checks: readonly number[] })[];
}

/** Hosts of one template have the same checks, which are written once. Item ids are delta-encoded. */
export function packProxyConfig(config: ProxyConfig): Promise<Uint8Array> {
  const indexes = new Map<Check, number>();
  const plans = config.plans.map((plan) => ({
    ...plan,
    itemids: plan.itemids.map((itemid, index) => itemid - (plan.itemids[index - 1] ?? 0)),
    checks: plan.checks.map((check) => getOrCreate(indexes, check, () => indexes.size)),
  }));
  return promisify(gzip)(encode({ ...config, plans, checks: [...indexes.keys()] } satisfies StoredProxyConfig));
}

export async function unpackProxyConfig(bytes: Uint8Array): Promise<ProxyConfig> {
  const inflated = await promisify(gunzip)(bytes).catch((error: unknown) => {
    throw new FormatError('the proxy configuration is damaged', { cause: error });
  });
  const { checks, plans, ...rest } = decode<StoredProxyConfig>(inflated);
  return {
    ...rest,
    plans: plans.map((plan) => {
      let itemid = 0;
      return {
        ...plan,
        itemids: plan.itemids.map((delta) => (itemid += delta)),
        checks: plan.checks.map((index) => checks[index]!),
      };
    }),
  };
}
