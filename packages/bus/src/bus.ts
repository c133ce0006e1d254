import { jetstream, type JetStreamClient, type JetStreamManager, jetstreamManager } from '@nats-io/jetstream';
import { connect, type Msg, type NatsConnection, UserAuthenticationExpiredError } from '@nats-io/transport-node';
import { messageOf } from '@tocsin/runtime';
import { retry } from '@tocsin/service';
import type { Telemetry } from '@tocsin/telemetry';
import { type BusOptions, connectionOptions } from './connection-options.ts';

export const REQUEST_TIMEOUT_MS = 5000;
const ACTIVITY = 'reaching NATS';
const LOST = 'the connection was lost';

/** A connection to NATS that mends itself. */
export class Bus {
  isConnected = true;
  readonly js: JetStreamClient;
  readonly #onLinkChange = new Set<() => void>();

  private constructor(
    readonly nats: NatsConnection,
    readonly manager: JetStreamManager,
    readonly telemetry: Telemetry,
  ) {
    this.js = jetstream(nats, { timeout: REQUEST_TIMEOUT_MS });
    void this.#watchLink();
  }

  /** Waits for NATS for as long as it takes. */
  static async connect(options: BusOptions, telemetry: Telemetry, signal: AbortSignal): Promise<Bus> {
    const nats = await retry(telemetry, ACTIVITY, signal, () => connect(connectionOptions(options)));
    return new Bus(nats, await jetstreamManager(nats, { checkAPI: false, timeout: REQUEST_TIMEOUT_MS }), telemetry);
  }

  /** Each of these `on` methods returns the function that undoes it. */
  onLinkChange(listener: () => void): () => void {
    this.#onLinkChange.add(listener);
    return () => this.#onLinkChange.delete(listener);
  }

  onMessage(subject: string, listener: (message: Msg) => unknown, queue?: string): () => void {
    const handle = async (message: Msg): Promise<void> => {
      try {
        await listener(message);
      } catch (error) {
        this.telemetry.log.warn({ subject: message.subject, cause: messageOf(error) }, 'a message was not handled');
      }
    };
    const subscription = this.nats.subscribe(subject, {
      queue,
      callback: (error, message) => void (error ?? handle(message)),
    });
    return () => subscription.unsubscribe();
  }

  /** A hint that a stream has stored something. It may be lost, so a reader also polls. */
  onStored(subject: string, listener: () => void): () => void {
    return this.onMessage(`stored.${subject}`, listener);
  }

  async close(): Promise<void> {
    if (this.isConnected) await this.nats.flush().catch(() => {});
    await this.nats.close();
  }

  async #watchLink(): Promise<void> {
    // NATS has a proxy sign in again every hour. That is a failure only if the first attempt does not do.
    let isRenewing = false;
    let attempts = 0;
    for await (const status of this.nats.status()) {
      if (status.type === 'error') {
        isRenewing = status.error instanceof UserAuthenticationExpiredError;
        if (!this.isConnected) this.telemetry.failed(ACTIVITY, status.error);
        else if (!isRenewing) this.telemetry.log.warn({ cause: messageOf(status.error) }, 'NATS reports an error');
      }
      if (status.type === 'reconnecting' && ++attempts === 2 && isRenewing) this.telemetry.failed(ACTIVITY, LOST);
      if (status.type !== 'disconnect' && status.type !== 'reconnect') continue;
      this.isConnected = status.type === 'reconnect';
      if (this.isConnected) {
        [isRenewing, attempts] = [false, 0];
        this.telemetry.succeeded(ACTIVITY);
      } else if (!isRenewing) this.telemetry.failed(ACTIVITY, LOST);
      for (const listener of this.#onLinkChange) listener();
    }
  }
}
