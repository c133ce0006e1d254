import type { ClusterNode } from '@tocsin/cluster';
import { sendHttp } from '@tocsin/http-client';
import { BackgroundJob } from '@tocsin/service';
import { type EndToEndProbe, PROBE_EVERY_MS } from './end-to-end-probe.ts';
import type { LeaderJob } from './leadership.ts';

/** Above the time that a failover takes, and equal to the threshold of the Prometheus rule. */
const MAX_DELAY_SECONDS = 30;
const TIMEOUT_MS = 10_000;

/** Requests a URL for as long as every server's probes arrive in time. An outside service alerts when that stops. */
export class DeadMansSwitch implements LeaderJob {
  constructor(
    private readonly node: ClusterNode,
    private readonly probe: EndToEndProbe,
    private readonly url: string,
  ) {}

  lead(isLeading: () => boolean): () => Promise<void> {
    const options = { activity: "calling the dead man's switch", everyMs: PROBE_EVERY_MS };
    const job = new BackgroundJob(this.node.bus.telemetry, options, async () => {
      if (!isLeading() || !this.#isHealthy()) return;
      const request = { url: this.url, method: 'GET', headers: [], timeoutMs: TIMEOUT_MS, followsRedirects: true };
      const { status } = await sendHttp({ ...request, tls: { verifiesPeer: true, verifiesHost: true } });
      if (status >= 300) throw new Error(`the answer has the status ${status}`);
    });
    return () => job.stop();
  }

  /** This server's own figures are read directly, because without NATS its heartbeat would show old ones. */
  #isHealthy(): boolean {
    const { servers, id: self } = this.node.membership;
    const others = servers
      .filter(({ id }) => id !== self)
      .flatMap(({ vitals }) => Object.values(vitals.figures.probe_delay_seconds ?? {}));
    return this.probe.hasArrived && Math.max(...this.probe.delays, ...others) < MAX_DELAY_SECONDS;
  }
}
