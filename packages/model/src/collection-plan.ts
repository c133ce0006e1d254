import type { InterfaceType } from './entities/host.ts';
import type { ItemType } from './entities/item.ts';
import type { Schedule } from './schedule.ts';

/** All that a collector needs to know of one host, with every macro expanded. */
export interface CollectionPlan {
  readonly hostid: number;
  readonly host: string;
  readonly enabled: boolean;
  /** A proxy collects for the host. The plan has only the checks that a server must do all the same. */
  readonly isElsewhere: boolean;
  readonly partition: number;
  readonly endpoints: readonly Endpoint[];
  readonly itemids: readonly number[];
  /** One for each of `itemids`. Hosts of one template share these objects. */
  readonly checks: readonly Check[];
}

export interface Endpoint {
  readonly interfaceid: number;
  readonly type: InterfaceType;
  readonly main: boolean;
  /** The IP address or the DNS name, whichever is to be used. */
  readonly address: string;
  readonly ip: string;
  readonly dns: string;
  readonly port: string;
}

export interface Check {
  readonly type: ItemType;
  /** The key as it is configured, which is how senders name the item. */
  readonly key: string;
  readonly expandedKey: string;
  readonly enabled: boolean;
  /** The collector runs it. Other values are sent to the collector, or made by the engine. */
  readonly isPolled: boolean;
  /** 0 for the main interface. */
  readonly interfaceid: number;
  readonly schedule: Schedule;
  readonly timeoutSeconds: number;
  readonly allowedSenders: string;
  /** Why the check cannot run as it is configured. */
  readonly fault?: string;
}
