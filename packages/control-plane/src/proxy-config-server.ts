import { admitProxies, type Bus, ProxyChannel, type ProxyConfig, type ProxyConfigRequest } from '@tocsin/bus';
import { collectionPlan, COLLECTOR_SETTINGS_KINDS, collectorSettings, type ReplicatedConfig } from '@tocsin/config';
import type { CollectionPlan, Proxy } from '@tocsin/model';
import { hashSecret, TimeSlices, withTimeout } from '@tocsin/runtime';
import type { ObjectCounts } from './object-counts.ts';
import { ProxyAddresses } from './proxy-addresses.ts';

const CATCH_UP_MS = 1000;
/** After this many rounds, the plans that have changed yet again are built without a pause. */
const MAX_SLICED_ROUNDS = 3;

/** Authenticates proxies, and serves each the configuration of its own hosts. Any server can answer any request. */
export class ProxyConfigServer {
  /** For each host behind a proxy, the revision of its last change, or of this server's start if that is later. */
  readonly #changes = new Map<number, { readonly revision: number; readonly proxyid: number }>();
  readonly #downlink: ProxyChannel;
  readonly #addresses: ProxyAddresses;

  constructor(
    private readonly bus: Bus,
    private readonly config: ReplicatedConfig,
    private readonly counts: ObjectCounts,
  ) {
    this.#downlink = new ProxyChannel(bus);
    this.#addresses = new ProxyAddresses(config);
    config.onChange(({ kinds }) => {
      for (const { name } of kinds.has('proxy') ? this.#addresses.takeRestricted() : [])
        this.#downlink.requestReconnect(name);
    });
    this.#recordChanges(config.tables.host.ids());
    config.onChange(({ hostids, kinds }) =>
      this.#recordChanges(
        hostids,
        COLLECTOR_SETTINGS_KINDS.some((kind) => kinds.has(kind)),
      ),
    );
  }

  /** Serves until the returned function is called. Without a password, NATS authenticates nobody. */
  serve(natsPassword: string | undefined): () => void {
    const answer = (name: string, request: ProxyConfigRequest): Promise<ProxyConfig | string> =>
      this.#answer(name, request, natsPassword !== undefined);
    const passOnElection = (stream: string): void => {
      for (const { name } of this.config.tables.proxy.all()) this.#downlink.notifyElection(name, stream);
    };
    const unsubscribes = [this.#downlink.onConfigRequest(answer), this.bus.onElection(passOnElection)];
    if (natsPassword !== undefined) {
      const authError = async (name: string, secret: string, address: string): Promise<string | undefined> => {
        const refusal = await this.#whyNotAdmitted(name, secret, address);
        return refusal && this.#refuse(name, refusal);
      };
      unsubscribes.push(admitProxies(this.bus, natsPassword, authError));
    }
    return () => unsubscribes.forEach((unsubscribe) => unsubscribe());
  }

  #recordChanges(hostids: Iterable<number>, affectsAllProxies = false): void {
    const { tables, revision } = this.config;
    const affected = new Set<number>(affectsAllProxies ? tables.proxy.ids() : []);
    for (const hostid of hostids) {
      const proxyid = tables.host.find(hostid)?.proxyid ?? 0;
      affected.add(proxyid).add(this.#changes.get(hostid)?.proxyid ?? 0);
      if (proxyid === 0) this.#changes.delete(hostid);
      else this.#changes.set(hostid, { revision, proxyid });
    }
    for (const proxyid of affected)
      if (tables.proxy.has(proxyid)) this.#downlink.notifyConfigChange(tables.proxy.get(proxyid).name);
  }

  async #whyNotAdmitted(name: string, secret: string, address: string): Promise<string | undefined> {
    const proxy = await this.#identify(name, secret);
    if (typeof proxy === 'string') return proxy;
    if (proxy.secretHash === '') return 'it was never enrolled';
    return (await this.#addresses.allows(proxy, address)) ? undefined : `${address} is not in its allowed_addresses`;
  }

  /** Counts a refusal, and returns its reason. */
  #refuse(name: string, reason: string): string {
    this.bus.telemetry.drops.count('proxy_refused', { source: `${name}: ${reason}` });
    return reason;
  }

  /** Returns the proxy, or the reason for refusing it. */
  async #identify(name: string, secret: string): Promise<Proxy | string> {
    await withTimeout(CATCH_UP_MS, 'catching up', this.config.journal.catchUp()).catch(() => {});
    const [proxy] = this.config.tables.proxy.where('name', name);
    if (!proxy) return 'there is no proxy of this name: create it with "tocsin enrol"';
    const isValid = proxy.secretHash === '' || proxy.secretHash === hashSecret(secret);
    return isValid ? proxy : 'the token is not the latest one that was generated for this proxy';
  }

  /**
   * Builds in slices the plans of a proxy's hosts that have changed after a revision. The returned function gives them
   * as they are at its call, so that a proxy never gets half of a write.
   */
  async #preparePlans(proxyid: number, since: number): Promise<() => CollectionPlan[]> {
    const { config } = this;
    const built = new Map<number, { readonly revision: number; readonly plan: CollectionPlan | undefined }>();
    const changedAt = (hostid: number): number => this.#changes.get(hostid)?.revision ?? 0;
    const changedHostids = (): number[] =>
      config.tables.host.idsWhere('proxyid', proxyid).filter((hostid) => changedAt(hostid) > since);
    const planOf = (hostid: number): CollectionPlan | undefined => {
      if ((built.get(hostid)?.revision ?? -1) < changedAt(hostid))
        built.set(hostid, { revision: config.revision, plan: collectionPlan(config, hostid, proxyid) });
      return built.get(hostid)!.plan;
    };
    const slices = new TimeSlices();
    for (let round = 0; round < MAX_SLICED_ROUNDS; round++) {
      const { revision } = config;
      for (const hostid of changedHostids()) {
        planOf(hostid);
        if (slices.isDue) await slices.pause();
      }
      if (config.revision === revision) break;
    }
    return () => changedHostids().map((hostid) => planOf(hostid)!);
  }

  async #answer(
    name: string,
    { secret, ...known }: ProxyConfigRequest,
    isAddressChecked: boolean,
  ): Promise<ProxyConfig | string> {
    const proxy = await this.#identify(name, secret);
    if (typeof proxy === 'string') return proxy;
    if (proxy.allowed_addresses !== '' && !isAddressChecked)
      return this.#refuse(name, 'its allowed_addresses cannot be checked, because NATS asks for no password');
    const { config } = this;
    // A proxy can be ahead because this server lags, or because a backup was restored. Catching up rules out the first.
    if (known.revision > config.revision) await config.journal.catchUp();
    const since = known.installation === config.installation && known.revision <= config.revision ? known.revision : 0;
    const currentPlans = await this.#preparePlans(proxy.id, since);
    const { installation, revision } = config;
    const hostids = config.tables.host.idsWhere('proxyid', proxy.id);
    const unsupported = this.counts.unsupportedByHost;
    return {
      installation,
      revision,
      hostids: since === revision ? undefined : hostids,
      site: since === revision ? undefined : collectorSettings(config, proxy.id),
      plans: currentPlans(),
      unsupported: hostids
        .filter((hostid) => unsupported.has(hostid))
        .map((hostid) => [hostid, unsupported.get(hostid)!]),
    };
  }
}
