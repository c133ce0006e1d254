import { admitProxies, type Bus, Downlink, type ProxyConfig, type ProxyConfigRequest } from '@tocsin/bus';
import { collectionPlan, type ReplicatedConfig, SITE_KINDS, sitePlan } from '@tocsin/config';
import type { Proxy } from '@tocsin/model';
import { hashSecret, withTimeout } from '@tocsin/runtime';
import type { ObjectCounts } from './object-counts.ts';

const CATCH_UP_MS = 1000;

/** Lets proxies in, and gives each the configuration of its own hosts. It keeps nothing about any one request. */
export class ProxyConfigServer {
  /** For each host behind a proxy, the revision since which it has surely not changed. */
  readonly #changes = new Map<number, { readonly revision: number; readonly proxyid: number }>();
  readonly #downlink: Downlink;

  constructor(
    private readonly bus: Bus,
    private readonly config: ReplicatedConfig,
    private readonly census: ObjectCounts,
  ) {
    this.#downlink = new Downlink(bus);
    this.#note(config.tables.host.ids());
    config.onChange(({ hostids, kinds }) =>
      this.#note(
        hostids,
        SITE_KINDS.some((kind) => kinds.has(kind)),
      ),
    );
  }

  /** Until the returned function is called. Without a password, NATS is open and asks nobody. */
  serve(natsPassword: string | undefined): () => void {
    const undoings = [this.#downlink.onShareRequest((name, request) => this.#answer(name, request))];
    if (natsPassword !== undefined) {
      const refusalOf = async (name: string, secret: string): Promise<string | undefined> => {
        const found = await this.#identify(name, secret);
        const refusal =
          typeof found === 'string' ? found : found.secretHash === '' ? 'it was never enrolled' : undefined;
        if (refusal) this.bus.telemetry.drops.count('proxy_refused', { source: `${name}: ${refusal}` });
        return refusal;
      };
      undoings.push(admitProxies(this.bus, natsPassword, refusalOf));
    }
    return () => undoings.forEach((undo) => undo());
  }

  #note(hostids: Iterable<number>, concernsAll = false): void {
    const { tables, revision } = this.config;
    const concerned = new Set<number>(concernsAll ? tables.proxy.ids() : []);
    for (const hostid of hostids) {
      const proxyid = tables.host.find(hostid)?.proxyid ?? 0;
      concerned.add(proxyid).add(this.#changes.get(hostid)?.proxyid ?? 0);
      if (proxyid === 0) this.#changes.delete(hostid);
      else this.#changes.set(hostid, { revision, proxyid });
    }
    for (const proxyid of concerned)
      if (tables.proxy.has(proxyid)) this.#downlink.notify(tables.proxy.get(proxyid).name);
  }

  /** The proxy, or why it is refused. */
  async #identify(name: string, secret: string): Promise<Proxy | string> {
    await withTimeout(CATCH_UP_MS, 'catching up', this.config.journal.catchUp()).catch(() => {});
    const [proxy] = this.config.tables.proxy.where('name', name);
    if (!proxy) return 'there is no proxy of this name: make it with "tocsin enrol"';
    const isRight = proxy.secretHash === '' || proxy.secretHash === hashSecret(secret);
    return isRight ? proxy : 'the token is not the latest one that was made for this proxy';
  }

  async #answer(name: string, { secret, ...known }: ProxyConfigRequest): Promise<ProxyConfig | string> {
    const proxy = await this.#identify(name, secret);
    if (typeof proxy === 'string') return proxy;
    const { config } = this;
    // Only once it has surely caught up can this server tell a proxy that is ahead from one of a restored backup.
    if (known.revision > config.revision) await config.journal.catchUp();
    const { installation, revision } = config;
    const since = known.installation === installation && known.revision <= revision ? known.revision : 0;
    const hostids = config.tables.host.idsWhere('proxyid', proxy.id);
    const unsupported = this.census.unsupportedByHost;
    return {
      installation,
      revision,
      hostids: since === revision ? undefined : hostids,
      site: since === revision ? undefined : sitePlan(config, proxy.id),
      plans: hostids
        .filter((hostid) => this.#changes.get(hostid)!.revision > since)
        .map((hostid) => collectionPlan(config, hostid, proxy.id)!),
      unsupported: hostids
        .filter((hostid) => unsupported.has(hostid))
        .map((hostid) => [hostid, unsupported.get(hostid)!]),
    };
  }
}
