import type { Msg } from '@nats-io/transport-node';
import { parseInput } from '@tocsin/model';
import { coalesce, messageOf, Mutex, sleep } from '@tocsin/runtime';
import { groupBy } from '@tocsin/utils';
import { z } from 'zod';
import { type Bundle, encodeBundle } from '../batch/bundle.ts';
import { RELAY_SOURCE } from '../batch/sources.ts';
import type { Bus } from '../bus.ts';
import { decode, encode } from '../codec.ts';
import type { Membership } from '../membership.ts';
import { ValueStream } from '../value-stream.ts';
import { proxySubjects } from './subjects.ts';

/** WIRE FORMAT: a proxy's request is a list of these. */
export type PartitionBatch = readonly [partition: number, batch: Uint8Array];

/** WIRE FORMAT: the reply has an `error` unless every batch is on JetStream's disk. */
interface RelayReply {
  readonly error?: string;
}

/** More than this is worth a sync of its own, so a proxy publishes it straight to the streams. */
export const MAX_RELAY_BYTES = 64 * 1024;
/** A bundle stays under the 1 MB that NATS allows by default. */
const MAX_BUNDLE_BYTES = 512 * 1024;
const MAX_PENDING_BYTES = 32 * 1024 * 1024;
/** A server stores at most one set of bundles in this time. */
const BUNDLE_MS = 100;
const REPLY_TIMEOUT_MS = 2000;

const requestSchema = z.array(z.tuple([z.int().min(0), z.instanceof(Uint8Array)])).max(1024);

/** Asks any server to store a proxy's batches. Resolves once they are on JetStream's disk. */
export async function sendThroughRelay(bus: Bus, source: string, batches: readonly PartitionBatch[]): Promise<void> {
  const reply = await bus.nats.request(proxySubjects(source).relay, encode(batches), { timeout: REPLY_TIMEOUT_MS });
  const { error } = decode<RelayReply>(reply.data);
  if (error !== undefined) throw new Error(error);
}

/**
 * A server's part in shipping. JetStream syncs each message, so sites that all publish a little to every partition
 * would cost sites times partitions syncs. The relay stores what all proxies have sent as one bundle for each
 * partition. It keeps nothing that it has acknowledged, and a proxy that gets no answer publishes by itself.
 */
export class Relay {
  #pending: { partition: number; source: string; batch: Uint8Array }[] = [];
  #pendingBytes = 0;
  /** Requests that arrive during a store, or in the pause after it, share the next one. */
  readonly #mutex = new Mutex();
  readonly #storePending = coalesce(() => {
    const pause = sleep(BUNDLE_MS);
    void this.#mutex.run(() => pause);
    return this.#store();
  }, this.#mutex);

  constructor(
    private readonly bus: Bus,
    private readonly membership: Membership,
    private readonly partitions: number,
  ) {}

  /** Returns a function that stops serving. */
  serve(): () => void {
    const answer = async (message: Msg): Promise<void> => {
      const reply = await this.#accept(message).then(
        (): RelayReply => ({}),
        (error: unknown): RelayReply => ({ error: messageOf(error) }),
      );
      message.respond(encode(reply));
    };
    return this.bus.onMessage(proxySubjects('*').relay, answer, 'servers');
  }

  async #accept({ subject, data }: Msg): Promise<void> {
    if (!this.membership.allReadBundles) throw new Error('a server or worker of an older release cannot read bundles');
    if (data.length > 2 * MAX_RELAY_BYTES) throw new Error('the request is too large');
    if (this.#pendingBytes > MAX_PENDING_BYTES) throw new Error('the relay is full');
    const batches = parseInput(requestSchema, decode(data));
    if (batches.some(([partition]) => partition >= this.partitions)) throw new Error('there is no such partition');

    // NATS permissions bind the subject's last token to the proxy's credentials.
    const source = subject.split('.').at(-1)!;
    for (const [partition, batch] of batches) this.#pending.push({ partition, source, batch });
    this.#pendingBytes += data.length;
    const failures = await this.#storePending();
    for (const [partition] of batches) if (failures.has(partition)) throw failures.get(partition);
  }

  /** Resolves with the errors by partition, so that one full stream does not fail the proxies of the others. */
  async #store(): Promise<Map<number, unknown>> {
    const byPartition = groupBy(this.#pending, ({ partition }) => partition);
    this.#pending = [];
    this.#pendingBytes = 0;
    const failures = new Map<number, unknown>();
    await Promise.all(
      [...byPartition].map(async ([partition, batches]) => {
        const stream = new ValueStream(this.bus, partition);
        try {
          for (const bundle of toBundles(batches.map(({ source, batch }) => [source, batch])))
            await stream.publish(RELAY_SOURCE, encodeBundle(bundle));
        } catch (error) {
          failures.set(partition, error);
        }
      }),
    );
    return failures;
  }
}

/** Splits batches into bundles that each fit in a message. */
function toBundles(batches: Bundle): Bundle[] {
  const bundles: Bundle[number][][] = [];
  let bytes = Infinity;
  for (const [source, batch] of batches) {
    if (bytes > MAX_BUNDLE_BYTES) {
      bundles.push([]);
      bytes = 0;
    }
    bundles.at(-1)!.push([source, batch]);
    bytes += source.length + batch.length;
  }
  return bundles;
}
