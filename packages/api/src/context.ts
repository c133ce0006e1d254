import type { Alerting } from '@tocsin/alerting';
import type { Enrolment, Sessions } from '@tocsin/bus';
import type { Configuration } from '@tocsin/config';
import type { User } from '@tocsin/model';
import type { Storage } from '@tocsin/storage';
import type { Logger, RecentDrop } from '@tocsin/telemetry';

export interface ProxyStanding {
  /** 0 if it has never been heard. */
  readonly lastaccess: number;
  readonly version: string;
  /** Values in its buffer. */
  readonly backlog: number;
  /** For how many seconds of its collecting there may be values that have not arrived. */
  readonly delay: number;
}

/** What the API is served from. */
export interface Context {
  readonly config: Configuration;
  readonly alerting: Alerting;
  readonly storage: Storage;
  readonly sessions: Sessions;
  readonly sites: {
    readonly address: Pick<Enrolment, 'url' | 'ca'>;
    standing(proxyid: number): ProxyStanding;
  };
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
