import { readFile, rename } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import {
  NewerFormatError,
  packProxyConfig,
  type ProxyConfig,
  type ServerChannel,
  unpackProxyConfig,
} from '@tocsin/bus';
import type { CollectionPlan, CollectorSettings } from '@tocsin/model';
import { coalesce, messageOf, replaceFile, sleep, StartupError, withTimeout } from '@tocsin/runtime';
import { BackgroundJob, type Service } from '@tocsin/service';
import type { CollectorConfig } from '../collector-config.ts';

const POLL_MS = 5000;
const REFRESH_TIMEOUT_MS = 1500;

/**
 * Holds the proxy configuration that the servers send. A copy on disk lets the proxy start and collect without
 * NATS.
 */
export class ProxyConfigCache implements CollectorConfig {
  revision = 0;
  /** Set once the revision is above 0. */
  settings!: CollectorSettings;
  /** The number of unsupported items by host id, as last reported by the servers. */
  unsupported: ReadonlyMap<number, number> = new Map();
  #installation = '';
  #isSaved = true;
  readonly #byId = new Map<number, CollectionPlan>();
  readonly #byName = new Map<string, CollectionPlan>();
  readonly #listeners: ((hostids: Iterable<number>) => void)[] = [];
  #fetch = async (): Promise<void> => {};

  private constructor(
    private readonly service: Service,
    private readonly path: string,
  ) {
    service.telemetry.metric('config_revision', () => this.revision);
  }

  static async open(service: Service, path: string): Promise<ProxyConfigCache> {
    const cache = new ProxyConfigCache(service, path);
    try {
      cache.#apply(await unpackProxyConfig(await readFile(path)));
      cache.#isSaved = true;
    } catch (error) {
      if (error instanceof NewerFormatError) throw new StartupError(`cannot read ${path}: ${error.message}.`);
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return cache;
      service.telemetry.log.error({ cause: messageOf(error) }, `${path} is quarantined, and will be fetched again`);
      await rename(path, `${path}.damaged`);
    }
    return cache;
  }

  /** Resolves once there is a configuration, from disk or from a server. Rejects if the service stops first. */
  async waitUntilLoaded(): Promise<void> {
    const { signal } = this.service;
    while (this.revision === 0) {
      await sleep(50, signal);
      signal.throwIfAborted();
    }
  }

  /** Starts to fetch changes from the servers, and to save them to disk. */
  follow(uplink: ServerChannel, secret: string): void {
    const { telemetry } = this.service;
    const saving = new BackgroundJob(
      telemetry,
      { activity: 'saving the configuration', everyMs: POLL_MS, spacingMs: 500 },
      () => this.#save(),
    );
    this.#fetch = coalesce(async () => {
      if (!uplink.bus.isConnected) return;
      this.#apply(await uplink.fetchConfig({ installation: this.#installation, revision: this.revision, secret }));
      if (!this.#isSaved) saving.wake();
    });
    const fetching = new BackgroundJob(
      telemetry,
      { activity: 'fetching the configuration', everyMs: POLL_MS },
      this.#fetch,
    );
    uplink.onConfigChange(fetching.wake);
    uplink.bus.onConnectionChange(fetching.wake);
    this.service.onDrain('the configuration', async () => {
      void fetching.stop();
      await saving.stop();
      await this.#save();
    });
  }

  hostids(): Iterable<number> {
    return this.#byId.keys();
  }

  planById(hostid: number): CollectionPlan | undefined {
    return this.#byId.get(hostid);
  }

  planByName(host: string): CollectionPlan | undefined {
    return this.#byName.get(host);
  }

  isResponsibleFor(): boolean {
    return true;
  }

  onChange(listener: (hostids: Iterable<number>) => void): void {
    this.#listeners.push(listener);
  }

  refresh(): Promise<void> {
    return withTimeout(REFRESH_TIMEOUT_MS, 'fetching', this.#fetch()).catch(() => {});
  }

  #apply({ installation, revision, hostids, site = this.settings, plans, unsupported }: ProxyConfig): void {
    const kept = new Set(hostids);
    const removed = hostids ? [...this.#byId.keys()].filter((hostid) => !kept.has(hostid)) : [];
    const changed = [...removed, ...plans.map(({ hostid }) => hostid)];
    for (const hostid of changed) {
      this.#byName.delete(this.#byId.get(hostid)?.host ?? '');
      this.#byId.delete(hostid);
    }
    for (const plan of plans) {
      this.#byId.set(plan.hostid, plan);
      this.#byName.set(plan.host, plan);
    }
    if (changed.length > 0 || installation !== this.#installation || !isDeepStrictEqual(site, this.settings))
      this.#isSaved = false;
    this.settings = site;
    this.#installation = installation;
    this.revision = revision;
    this.unsupported = new Map(unsupported);
    for (const listener of this.#listeners) listener(changed);
  }

  async #save(): Promise<void> {
    if (this.#isSaved) return;
    this.#isSaved = true;
    try {
      const packed = await packProxyConfig({
        installation: this.#installation,
        revision: this.revision,
        plans: [...this.#byId.values()],
        site: this.settings,
        unsupported: [...this.unsupported],
      });
      await replaceFile(this.path, packed);
    } catch (error) {
      this.#isSaved = false;
      throw error;
    }
  }
}
