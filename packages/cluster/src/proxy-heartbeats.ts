import { type Bus, type Heartbeat, ProxyChannel } from '@tocsin/bus';
import type { ReplicatedConfig } from '@tocsin/config';

interface ProxyHeartbeat extends Required<Heartbeat> {
  /** When the heartbeat arrived, in Unix seconds by this service's clock. */
  readonly receivedAt: number;
}

/** Keeps the latest heartbeat of each proxy, by proxy id. */
export class ProxyHeartbeats {
  readonly latest = new Map<number, ProxyHeartbeat>();

  constructor(bus: Bus, config: ReplicatedConfig) {
    new ProxyChannel(bus).onHeartbeat((name, heartbeat) => {
      const [proxyid] = config.tables.proxy.idsWhere('name', name);
      if (proxyid !== undefined) this.latest.set(proxyid, { ...heartbeat, receivedAt: Date.now() / 1000 });
    });
    config.onChange(() => {
      for (const proxyid of this.latest.keys()) if (!config.tables.proxy.has(proxyid)) this.latest.delete(proxyid);
    });
  }
}
