import type { Alerting } from '@tocsin/alerting';
import type { Enrolment, Heartbeat, LoginChannel, Member, Sessions } from '@tocsin/bus';
import { type Access, type Origin, type ReplicatedConfig, rightOn, type Table } from '@tocsin/config';
import {
  type CheckResult,
  entities,
  type Kind,
  type RemoteTask,
  Right,
  type Row,
  UnknownObject,
  UserType,
} from '@tocsin/model';
import type { SenderRow } from '@tocsin/protocol';
import type { ScriptPool } from '@tocsin/scripting';
import type { Storage, UserStorage } from '@tocsin/storage';
import type { DropReason, Logger, RecentDrop } from '@tocsin/telemetry';
import type { Work } from './request/work.ts';

export interface ProxyStatus {
  /** The time of the last heartbeat, or 0 if there has been none. */
  readonly lastaccess: number;
  readonly version: string;
  /** The number of values in the proxy's buffer. */
  readonly backlog: number;
  /** How many seconds of collected values may not have arrived yet. */
  readonly delay: number;
}

/** The parts of the server that API methods use. */
export interface ApiContext {
  readonly config: ReplicatedConfig;
  readonly alerting: Alerting;
  /** For writes. A method reads through its caller's `storage`. */
  readonly storage: Storage;
  readonly sessions: Sessions;
  readonly logins: LoginChannel;
  readonly proxies: {
    /** Where proxies connect to NATS. It goes into their enrolment tokens. */
    readonly address: Pick<Enrolment, 'url' | 'ca'>;
    statusOf(proxyid: number): ProxyStatus;
  };
  readonly log: Logger;
  /** Runs preprocessing steps for `item.test`. */
  readonly scripts: ScriptPool;
  /** Runs a task on a proxy's collector, or on this server's if `proxyid` is 0. */
  runTask(proxyid: number, task: RemoteTask): Promise<string>;
  /** Stores values as the trapper does. Resolves with the drop reason, if any, of each value. */
  push(rows: readonly SenderRow[], address: string): Promise<(DropReason | undefined)[]>;
  /** The latest heartbeat of every live server, worker and proxy. */
  services(): {
    readonly members: readonly Member[];
    readonly leader: string | undefined;
    readonly proxies: ReadonlyMap<number, Heartbeat>;
  };
  /** Runs the checks of `tocsin doctor`. */
  checkInstallation(): Promise<CheckResult[]>;
  /** The latest drops of every service, each with the name of that service. */
  drops(): (RecentDrop & { readonly service: string })[];
}

export interface Caller {
  readonly access: Access;
  readonly token: string;
  /** For the audit log. */
  readonly origin: Origin;
  readonly work: Work;
  readonly storage: UserStorage;
}

export interface Method {
  /** Whether the user may call the method. The rules of the user's role can still forbid it. */
  readonly isOpenTo: (access: Access) => boolean;
  readonly run: (params: unknown, caller: Caller) => unknown;
}

export const isAdmin = ({ type }: Access): boolean => type >= UserType.admin;
export const isSuperAdmin = (access: Access): boolean => access.isSuperAdmin;
export const anyUser = (): boolean => true;

export const forUsers = (run: Method['run']): Method => ({ isOpenTo: anyUser, run });
export const forAdmins = (run: Method['run']): Method => ({ isOpenTo: isAdmin, run });
export const forSuperAdmins = (run: Method['run']): Method => ({ isOpenTo: isSuperAdmin, run });

/** Methods by their lower-case name. */
export type Methods = Readonly<Record<string, Method>>;

/**
 * Gets a row by an id from the caller. A missing right gives the same error as a missing row, so ids cannot be probed.
 */
export function requireRow<K extends Kind>(
  { config: { tables } }: Pick<ApiContext, 'config'>,
  access: Access,
  kind: K,
  id: number,
  needed: number = Right.read,
): Row<K> {
  if (!tables[kind].has(id) || rightOn(access, tables, kind, id) < needed)
    throw new UnknownObject(`there is no ${entities[kind].label} with the id ${id}, or you lack the right to it`);
  return (tables[kind] as Table<Row<K>>).get(id);
}
