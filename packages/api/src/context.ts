import type { Alerting } from '@tocsin/alerting';
import type { Sessions } from '@tocsin/bus';
import type { Configuration } from '@tocsin/config';
import type { User } from '@tocsin/model';
import type { Storage } from '@tocsin/storage';
import type { Logger, RecentDrop } from '@tocsin/telemetry';

/** What the API is served from. */
export interface Context {
  readonly config: Configuration;
  readonly alerting: Alerting;
  readonly storage: Storage;
  readonly sessions: Sessions;
  readonly log: Logger;
  /** The latest drops of every service, each with the name of that service. */
  drops(): (RecentDrop & { readonly service: string })[];
}

export interface Caller {
  readonly user: User;
  readonly token: string;
}

export type Method = (params: unknown, caller: Caller) => unknown;

/** By name, in lower case. */
export type Methods = Readonly<Record<string, Method>>;

export const nowSeconds = (): number => Math.floor(Date.now() / 1000);
