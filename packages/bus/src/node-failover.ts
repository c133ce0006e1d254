import type { NatsConnection, NatsConnectionImpl } from '@nats-io/transport-node';
import { every } from '@tocsin/runtime';

const PING_MS = 1000;
/** A node that is silent for longer than this, beyond what the link explains, is left. Less than a member's lease. */
const SILENCE_MS = 2500;
/** Fewer bytes than a packet holds take as long as a packet. */
const PACKET_BYTES = 1500;
/** A load balancer may lead to the silent node again, so the first attempts after leaving it are short. */
const QUICK_DIAL = { attempts: 4, ms: 1500, roundTrips: 10 };

interface Ping {
  /** How much was sent since the ping before. The ping queues behind that. */
  readonly bytesAhead: number;
  silentMs: number;
}

/**
 * Moves a connection away from a node of a NATS cluster that has gone silent. The NATS client's own pings must allow for
 * the slowest link, so they notice that late. This goes by the speed that the link has just shown.
 *
 * The client has no options for what this needs of its server list and its socket, so only this class uses its internals.
 */
export class NodeFailover {
  readonly #protocol: NatsConnectionImpl['protocol'];
  readonly #dialTimeoutMs: number | undefined;
  #ping: Ping | undefined;
  #lastAnswer = { roundTripMs: 0, bytesAhead: 0 };
  #receivedMessages = 0;
  #sentBytes = 0;

  constructor(
    private readonly nats: NatsConnection,
    private readonly hosts: readonly string[],
  ) {
    this.#protocol = (nats as NatsConnectionImpl).protocol;
    this.#dialTimeoutMs = this.#protocol.options.timeout;
  }

  /** Runs until the connection is closed. */
  start(): void {
    const { nats, hosts } = this;
    const { servers } = this.#protocol;
    // The client forgets the nodes that were down when it first connected.
    for (const host of hosts) if (!servers.getServers().some(({ src }) => src === host)) servers.addServer(host);
    // It would also begin its first reconnect with the very node that it has lost.
    if (servers.getServers()[0] === servers.getCurrentServer()) servers.selectServer();
    const stopTicking = every(PING_MS, () => this.#tick());
    void nats.closed().then(stopTicking);
    void this.#watchConnection();
  }

  /** This counts ticks and not time, so that a process that was busy or paused does not blame the node. */
  #tick(): void {
    if (!this.#protocol.connected || !this.nats.info?.cluster) return;
    const { inMsgs, outBytes } = this.nats.stats();
    if (this.#ping) {
      this.#ping.silentMs = inMsgs === this.#receivedMessages ? this.#ping.silentMs + PING_MS : 0;
      if (this.#ping.silentMs > this.#allowedSilenceMs(this.#ping)) this.#leaveNode();
    } else {
      void this.#sendPing(outBytes - this.#sentBytes);
      this.#sentBytes = outBytes;
    }
    this.#receivedMessages = inMsgs;
  }

  async #sendPing(bytesAhead: number): Promise<void> {
    this.#ping = { bytesAhead, silentMs: 0 };
    // The ping fails when the connection ends.
    const roundTripMs = await this.nats.rtt().catch(() => undefined);
    if (roundTripMs !== undefined) this.#lastAnswer = { roundTripMs, bytesAhead };
    this.#ping = undefined;
  }

  #allowedSilenceMs({ bytesAhead }: Ping): number {
    const last = this.#lastAnswer;
    const growth = Math.max(1, bytesAhead / Math.max(PACKET_BYTES, last.bytesAhead));
    return SILENCE_MS + 2 * last.roundTripMs * growth;
  }

  #leaveNode(): void {
    const quickMs = QUICK_DIAL.ms + QUICK_DIAL.roundTrips * this.#lastAnswer.roundTripMs;
    this.#protocol.options.timeout = Math.min(quickMs, this.#dialTimeoutMs ?? Infinity);
    this.#closeSocket();
  }

  /** The client's own way first waits for unsent data, which a paused node never takes. */
  #closeSocket(): void {
    void this.#protocol.transport.close(new Error('NATS does not answer'));
  }

  async #watchConnection(): Promise<void> {
    let attempts = 0;
    for await (const { type } of this.nats.status()) {
      if (type === 'staleConnection') this.#closeSocket();
      if (type === 'disconnect') attempts = 0;
      if (type === 'reconnect' || (type === 'reconnecting' && ++attempts >= QUICK_DIAL.attempts))
        this.#protocol.options.timeout = this.#dialTimeoutMs;
    }
  }
}
