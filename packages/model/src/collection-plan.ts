import type { Host, InterfaceType } from './entities/host.ts';
import type { WebScenario } from './entities/http.ts';
import type { Item, ItemType } from './entities/item.ts';
import type { GlobalRegexp } from './entities/lookup.ts';
import type { NetworkRule } from './entities/network.ts';
import type { Schedule } from './schedule.ts';

// These types are sent to proxies and saved on their disks, so their field names cannot change.

/** Everything that a collector needs to know about one host, with every macro expanded. */
export interface CollectionPlan {
  readonly hostid: number;
  readonly host: string;
  readonly enabled: boolean;
  /** True in a server's plan for a host that a proxy monitors. Such a plan has only the checks that need a server. */
  readonly isElsewhere: boolean;
  readonly inMaintenance: boolean;
  /** Absent in a plan from the first release. */
  readonly maintenanceType?: number;
  /** When the running maintenance without data collection began. Absent if there is none, and in a proxy's plan. */
  readonly noDataSince?: number;
  /** Absent if the host neither uses encryption nor accepts it. */
  readonly tls?: Pick<
    Host,
    'tls_connect' | 'tls_accept' | 'tls_issuer' | 'tls_subject' | 'tls_psk_identity' | 'tls_psk'
  >;
  readonly partition: number;
  readonly endpoints: readonly InterfacePlan[];
  /** In ascending order. */
  readonly itemids: readonly number[];
  /** One for each of `itemids`. Hosts of one template share these objects. */
  readonly checks: readonly Check[];
}

/** A host interface, with its macros expanded. */
export interface InterfacePlan {
  readonly interfaceid: number;
  readonly type: InterfaceType;
  readonly main: boolean;
  /** The IP address or the DNS name, whichever is to be used. */
  readonly address: string;
  readonly ip: string;
  readonly dns: string;
  readonly port: string;
  readonly details: Readonly<Record<string, string>>;
}

/** One item as a collector sees it: how to poll the item, or what to accept for it. */
export interface Check {
  readonly type: ItemType;
  /** The key as it is configured, which is how senders name the item. */
  readonly key: string;
  readonly expandedKey: string;
  readonly enabled: boolean;
  /** True if the collector polls the item. Other values are pushed to the collector, or calculated by the engine. */
  readonly isPolled: boolean;
  /** 0 for the main interface. */
  readonly interfaceid: number;
  readonly schedule: Schedule;
  readonly timeoutSeconds: number;
  readonly allowedSenders: string;
  /** Absent for the types that need no more than their key. */
  readonly settings?: CheckSettings;
  /** A web scenario is run as the check of its first item. */
  readonly scenario?: ScenarioPlan;
  /** The configuration error that keeps the check from running, if there is one. */
  readonly fault?: string;
}

/** The item fields that pollers read. */
export const CHECK_SETTINGS = [
  'value_type',
  'delay',
  'params',
  'parameters',
  'snmp_oid',
  'logtimefmt',
  'authtype',
  'username',
  'password',
  'privatekey',
  'url',
  'query_fields',
  'request_method',
  'post_type',
  'posts',
  'status_codes',
  'follow_redirects',
  'retrieve_mode',
  'output_format',
  'allow_traps',
  'http_proxy',
  'headers',
  'verify_peer',
  'verify_host',
  'ssl_cert_file',
  'ssl_key_file',
  'ssl_key_password',
] as const;

export type CheckSettings = Pick<Item, (typeof CHECK_SETTINGS)[number]>;

export interface ScenarioPlan extends WebScenario {
  /** The host's items that the scenario fills, by key. */
  readonly itemids: Readonly<Record<string, number>>;
}

/** The settings of a collector that belong to no single host. */
export interface CollectorSettings {
  readonly rules: readonly NetworkRule[];
  /** The encryption that autoregistration accepts. */
  readonly registration: Pick<Host, 'tls_accept' | 'tls_psk_identity' | 'tls_psk'>;
  readonly regexps: readonly (readonly [name: string, parts: GlobalRegexp['expressions']])[];
}
