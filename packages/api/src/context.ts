import type { Alerting } from '@tocsin/alerting';
import type { Enrolment, Heartbeat, Member, Sessions } from '@tocsin/bus';
import type { Access, Origin, ReplicatedConfig, Table } from '@tocsin/config';
import { entities, type Kind, type RemoteTask, Right, type Row, UnknownObject, UserType } from '@tocsin/model';
import type { SenderRow } from '@tocsin/protocol';
import type { ScriptPool } from '@tocsin/scripting';
import type { Storage } from '@tocsin/storage';
import type { DropReason, Logger, RecentDrop } from '@tocsin/telemetry';
import { rightOn } from './rights.ts';

export interface ProxyStatus {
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
  readonly config: ReplicatedConfig;
  readonly alerting: Alerting;
  readonly storage: Storage;
  readonly sessions: Sessions;
  readonly sites: {
    readonly address: Pick<Enrolment, 'url' | 'ca'>;
    standing(proxyid: number): ProxyStatus;
  };
  readonly log: Logger;
  /** For trying preprocessing steps. */
  readonly scripts: ScriptPool;
  /** Has the collector of a proxy do something, or for the proxy 0 this server's. */
  order(proxyid: number, order: RemoteTask): Promise<string>;
  /** Stores values as a sender would. Resolves with the reason for each one that is refused. */
  push(rows: readonly SenderRow[], address: string): Promise<(DropReason | undefined)[]>;
  /** What every live server, worker and proxy last said of itself. */
  services(): {
    readonly members: readonly Member[];
    readonly leader: string | undefined;
    readonly sites: ReadonlyMap<number, Heartbeat>;
  };
  /** The latest drops of every service, each with the name of that service. */
  drops(): (RecentDrop & { readonly service: string })[];
}

export interface Caller {
  readonly access: Access;
  readonly token: string;
  /** For the audit log. */
  readonly origin: Origin;
}

export interface Method {
  /** Who may call it at all, unless their role forbids the method. */
  readonly isOpenTo: (access: Access) => boolean;
  readonly run: (params: unknown, caller: Caller) => unknown;
}

export const isAdmin = ({ type }: Access): boolean => type >= UserType.admin;
export const isSuperAdmin = (access: Access): boolean => access.isSuperAdmin;
export const anyUser = (): boolean => true;

export const forUsers = (run: Method['run']): Method => ({ isOpenTo: anyUser, run });
export const forAdmins = (run: Method['run']): Method => ({ isOpenTo: isAdmin, run });
export const forSuperAdmins = (run: Method['run']): Method => ({ isOpenTo: isSuperAdmin, run });

/** By name, in lower case. */
export type Methods = Readonly<Record<string, Method>>;

/** For an id that a caller gave. What they lack the right to is refused as if it did not exist. */
export function permittedRow<K extends Kind>(
  { config: { tables } }: Pick<Context, 'config'>,
  access: Access,
  kind: K,
  id: number,
  needed: number = Right.read,
): Row<K> {
  if (!tables[kind].has(id) || rightOn(access, tables, kind, id) < needed)
    throw new UnknownObject(`there is no ${entities[kind].label} with the id ${id}, or you lack the right to it`);
  return (tables[kind] as Table<Row<K>>).get(id);
}
