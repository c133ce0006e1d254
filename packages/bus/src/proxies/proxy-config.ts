import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { Check, CollectionPlan, SitePlan } from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import { decode, encode, FormatError } from '../codec.ts';

/** Which share a proxy has. Revisions count within one installation. */
export interface ProxyConfigVersion {
  readonly installation: string;
  readonly revision: number;
}

/** A proxy's part of the configuration, or how that differs from a version which the proxy has. */
export interface ProxyConfig extends ProxyConfigVersion {
  /** All of its hosts. Absent if they are the same as before. */
  readonly hostids?: readonly number[];
  /** Absent when `hostids` is. */
  readonly site?: SitePlan;
  /** Those that may have changed. */
  readonly plans: readonly CollectionPlan[];
  /** How many items of a host are not supported, which only the engines know. */
  readonly unsupported: readonly (readonly [hostid: number, count: number])[];
}

interface Packed extends Omit<ProxyConfig, 'plans'> {
  readonly checks: readonly Check[];
  readonly plans: readonly (Omit<CollectionPlan, 'checks'> & { readonly checks: readonly number[] })[];
}

/** Hosts of one template have the same checks, which are written once. Item ids are written as differences. */
export function packProxyConfig(share: ProxyConfig): Promise<Uint8Array> {
  const places = new Map<Check, number>();
  const plans = share.plans.map((plan) => ({
    ...plan,
    itemids: plan.itemids.map((itemid, index) => itemid - (plan.itemids[index - 1] ?? 0)),
    checks: plan.checks.map((check) => ensure(places, check, () => places.size)),
  }));
  return promisify(gzip)(encode({ ...share, plans, checks: [...places.keys()] } satisfies Packed));
}

export async function unpackProxyConfig(bytes: Uint8Array): Promise<ProxyConfig> {
  const inflated = await promisify(gunzip)(bytes).catch((error: unknown) => {
    throw new FormatError('the share is damaged', { cause: error });
  });
  const { checks, plans, ...rest } = decode<Packed>(inflated);
  return {
    ...rest,
    plans: plans.map((plan) => {
      let itemid = 0;
      return {
        ...plan,
        itemids: plan.itemids.map((step) => (itemid += step)),
        checks: plan.checks.map((place) => checks[place]!),
      };
    }),
  };
}
