import { jetstream, type JetStreamClient, type JetStreamManager, jetstreamManager } from '@nats-io/jetstream';
import { connect, type Msg, type NatsConnection, UserAuthenticationExpiredError } from '@nats-io/transport-node';
import { messageOf, sleep, StartupError } from '@tocsin/runtime';
import { retry } from '@tocsin/service';
import type { Telemetry } from '@tocsin/telemetry';
import { type BusOptions, connectionOptions } from './connection-options.ts';
import { natsVersionError } from './nats-version.ts';
import { NodeFailover } from './node-failover.ts';
import { Requests } from './requests.ts';

export const REQUEST_TIMEOUT_MS = 5000;
const ACTIVITY = 'reaching NATS';
const CONNECTION_LOST = 'the connection was lost';
const ELECTIONS = '$JS.EVENT.ADVISORY.STREAM.LEADER_ELECTED.*';
/** NATS announces a stream's new leader just before that leader begins to listen. */
const NEW_LEADER_READY_MS = 100;

/**
 * A service's connection to NATS, which reconnects by itself. Every other class in this package works through a Bus.
 */
export class Bus {
  isConnected = true;
  readonly js: JetStreamClient;
  readonly requests: Requests;
  readonly #connectionListeners = new Set<() => void>();

  private constructor(
    readonly nats: NatsConnection,
    readonly manager: JetStreamManager,
    readonly telemetry: Telemetry,
  ) {
    this.requests = new Requests(nats);
    this.js = jetstream(nats, { timeout: REQUEST_TIMEOUT_MS });
    void this.#watchConnection();
  }

  /** Retries until NATS answers, or until the signal aborts. */
  static async connect(options: BusOptions, telemetry: Telemetry, signal: AbortSignal): Promise<Bus> {
    const settings = connectionOptions(options, ({ valid_to: validTo }) => telemetry.watchCertificate('NATS', validTo));
    const nats = await retry(telemetry, ACTIVITY, signal, () => connect(settings));
    const versionError = natsVersionError(nats.info!.version);
    if (versionError !== undefined) {
      await nats.close();
      throw new StartupError(versionError);
    }
    new NodeFailover(nats, settings.servers as string[]).start();
    return new Bus(nats, await jetstreamManager(nats, { checkAPI: false, timeout: REQUEST_TIMEOUT_MS }), telemetry);
  }

  /** Calls the listener on every disconnect and reconnect. Each `on` method returns a function that unsubscribes. */
  onConnectionChange(listener: () => void): () => void {
    this.#connectionListeners.add(listener);
    return () => this.#connectionListeners.delete(listener);
  }

  /** Subscribes to a subject. An error in the listener is logged. In a `queue`, one subscriber gets each message. */
  onMessage(subject: string, listener: (message: Msg) => unknown, queue?: string): () => void {
    const handle = async (message: Msg): Promise<void> => {
      try {
        await listener(message);
      } catch (error) {
        this.telemetry.log.warn({ subject: message.subject, cause: messageOf(error) }, 'handling a message failed');
      }
    };
    const subscription = this.nats.subscribe(subject, {
      queue,
      callback: (error, message) => {
        if (!error) void handle(message);
      },
    });
    return () => subscription.unsubscribe();
  }

  /** A notification that a stream has stored a message. Notifications can be lost, so readers also poll. */
  onStored(subject: string, listener: (announcement: Msg) => void): () => void {
    return this.onMessage(`stored.${subject}`, listener);
  }

  /** Calls the listener when a replicated stream has a new leader. Proxies may not subscribe to this. */
  onElection(listener: (stream: string) => void): () => void {
    return this.onMessage(ELECTIONS, async ({ subject }) => {
      await sleep(NEW_LEADER_READY_MS);
      listener(subject.split('.').at(-1)!);
    });
  }

  async close(): Promise<void> {
    if (this.isConnected) await this.nats.flush().catch(() => {});
    await this.nats.close();
  }

  async #watchConnection(): Promise<void> {
    // NATS makes a proxy authenticate again every hour. That counts as a failure only if the first attempt fails.
    let isRenewing = false;
    let attempts = 0;
    for await (const status of this.nats.status()) {
      if (status.type === 'error') {
        isRenewing = status.error instanceof UserAuthenticationExpiredError;
        if (!this.isConnected) this.telemetry.failed(ACTIVITY, status.error);
        else if (!isRenewing) this.telemetry.log.warn({ cause: messageOf(status.error) }, 'NATS reports an error');
      }
      if (status.type === 'reconnecting') {
        attempts++;
        if (attempts === 2 && isRenewing) this.telemetry.failed(ACTIVITY, CONNECTION_LOST);
      }
      if (status.type !== 'disconnect' && status.type !== 'reconnect') continue;
      this.isConnected = status.type === 'reconnect';
      if (this.isConnected) {
        isRenewing = false;
        attempts = 0;
        this.telemetry.succeeded(ACTIVITY);
      } else if (!isRenewing) this.telemetry.failed(ACTIVITY, CONNECTION_LOST);
      if (this.isConnected) this.requests.resume();
      else this.requests.suspend();
      for (const listener of this.#connectionListeners) listener();
    }
  }
}
