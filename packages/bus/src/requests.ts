import type { Msg, NatsConnection, Payload, RequestOptions } from '@nats-io/transport-node';

/** The reply can no longer come. As after a timeout, the request may or may not have had its effect. */
class RequestInterrupted extends Error {}

interface PendingRequest {
  readonly subject: string;
  readonly reject: (error: Error) => void;
}

/** The NATS client's own default. */
const DEFAULT_TIMEOUT_MS = 1000;
/** The reads that a stream's leader answers. They change nothing, so they can be sent again. */
const STREAM_READ = /^\$JS\.API\.STREAM\.(?:MSG\.GET|INFO)\.(.+)/;

/**
 * The NATS client lets a request wait out its timeout even when it is known to be lost. Through this class, a request
 * waits for a connection before it is sent, and ends as soon as its reply can no longer come. A read is then sent again.
 */
export class Requests {
  readonly #send: NatsConnection['request'];
  readonly #pending = new Set<PendingRequest>();
  /** The requests that wait for a connection. Undefined while there is one. */
  #held: Set<() => void> | undefined;

  /** Takes the place of the connection's `request`, which the JetStream and key-value clients call too. */
  constructor(nats: NatsConnection) {
    this.#send = nats.request.bind(nats);
    nats.request = (subject, payload, options) => this.#request(subject, payload, options);
    void nats.closed().then(() => this.resume());
  }

  /** The connection is lost. */
  suspend(): void {
    this.#held ??= new Set();
    for (const { reject } of this.#pending) reject(new RequestInterrupted('the connection to NATS was lost'));
  }

  resume(): void {
    for (const release of this.#held ?? []) release();
    this.#held = undefined;
  }

  /** The stream has a new leader, which knows nothing of what was sent to the former one. */
  interrupt(stream: string): void {
    for (const { subject, reject } of this.#pending)
      if (streamOf(subject) === stream) reject(new RequestInterrupted(`the stream ${stream} has changed its leader`));
  }

  async #request(subject: string, payload: Payload | undefined, options: RequestOptions | undefined): Promise<Msg> {
    for (;;) {
      if (this.#held) await hold(this.#held, options?.timeout ?? DEFAULT_TIMEOUT_MS);
      try {
        return await this.#sendOnce(subject, payload, options);
      } catch (error) {
        if (!(error instanceof RequestInterrupted && STREAM_READ.test(subject))) throw error;
      }
    }
  }

  #sendOnce(subject: string, payload: Payload | undefined, options: RequestOptions | undefined): Promise<Msg> {
    let pending: PendingRequest;
    return new Promise<Msg>((resolve, reject) => {
      pending = { subject, reject };
      this.#pending.add(pending);
      this.#send(subject, payload, options).then(resolve, reject);
    }).finally(() => this.#pending.delete(pending));
  }
}

function hold(held: Set<() => void>, timeoutMs: number): Promise<void> {
  return new Promise((resolve, reject) => {
    const release = (): void => {
      clearTimeout(timer);
      resolve();
    };
    const timer = setTimeout(() => {
      held.delete(release);
      reject(new Error('NATS is not connected'));
    }, timeoutMs);
    held.add(release);
  });
}

/** The stream that a request reads or appends to. */
function streamOf(subject: string): string | undefined {
  const [root, name, partition] = subject.split('.');
  if (root === '$KV') return `KV_${name}`;
  if (root !== 'tocsin') return STREAM_READ.exec(subject)?.[1];
  if (name === 'values') return `TOCSIN_VALUES_${partition}`;
  return name === 'partition' ? 'TOCSIN_PARTITIONS' : `TOCSIN_${name?.toUpperCase()}`;
}
