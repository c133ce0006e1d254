import { type Connector, parseDuration, quote } from '@tocsin/model';
import { sleep } from '@tocsin/runtime';
import type { DropReason, Telemetry } from '@tocsin/telemetry';
import type { PostFailure } from './post.ts';

interface ConnectorQueueDeps {
  readonly telemetry: Pick<Telemetry, 'drops' | 'failed' | 'succeeded' | 'failures'>;
  readonly post: (connector: Connector, body: Uint8Array) => Promise<PostFailure | undefined>;
  readonly onSent: (records: number) => void;
}

const MAX_QUEUE_BYTES = 32 * 1024 * 1024;
/** Within what nginx accepts by default. A larger record is sent by itself. */
const MAX_REQUEST_BYTES = 1_000_000;

/**
 * The records that wait for one connector. They are spread over `max_senders` lanes by their item or trigger. A lane
 * sends one request at a time, which keeps the records of each object in order.
 */
export class ConnectorQueue {
  /** Includes the records that are being sent. */
  records = 0;
  #bytes = 0;
  /** The records that did not fit, and are not counted as dropped yet. */
  #overflow = 0;
  readonly #lanes = new Map<number, string[]>();
  /** By lane, the number of records in the open request. */
  readonly #sendingLanes = new Map<number, number>();
  /** By lane, the number of records that have been delivered or given up. */
  readonly #finished = new Map<number, number>();
  readonly #closing = new AbortController();

  constructor(
    private connector: Connector,
    private readonly deps: ConnectorQueueDeps,
  ) {}

  /** The records that wait are sent with the new settings, so mending a URL saves them. */
  update(connector: Connector): void {
    if (connector.name !== this.connector.name) this.deps.telemetry.failures.delete(this.#activity);
    this.connector = connector;
  }

  /** Call `flush` after adding records. */
  add(objectid: number, line: string): void {
    const bytes = Buffer.byteLength(line);
    if (this.#bytes + bytes > MAX_QUEUE_BYTES) {
      this.#overflow++;
      return;
    }
    this.records++;
    this.#bytes += bytes;
    const lane = objectid % this.connector.max_senders;
    const lines = this.#lanes.get(lane);
    if (lines) lines.push(line);
    else this.#lanes.set(lane, [line]);
  }

  /** Starts to send what has been added. */
  flush(): void {
    this.#drop('connector_full', this.#overflow);
    this.#overflow = 0;
    for (const [lane, lines] of this.#lanes) if (!this.#sendingLanes.has(lane)) void this.#sendLane(lane, lines);
  }

  /** Returns a function that tells whether all the records that wait now have been delivered or given up. */
  mark(): () => boolean {
    const ends = Array.from(this.#lanes, ([lane, lines]) => ({
      lane,
      end: this.#finishedIn(lane) + (this.#sendingLanes.get(lane) ?? 0) + lines.length,
    }));
    return () => this.#closing.signal.aborted || ends.every(({ lane, end }) => this.#finishedIn(lane) >= end);
  }

  /** Gives up on the records that the receiver has not accepted yet. */
  close(): void {
    this.#closing.abort();
    this.#drop('connector_stopped', this.records + this.#overflow);
    this.deps.telemetry.failures.delete(this.#activity);
  }

  get #activity(): string {
    return `streaming to the connector ${quote(this.connector.name)}`;
  }

  #finishedIn(lane: number): number {
    return this.#finished.get(lane) ?? 0;
  }

  async #sendLane(lane: number, lines: string[]): Promise<void> {
    const { signal } = this.#closing;
    while (lines.length > 0) {
      const batch = lines.splice(0, this.#batchSize(lines));
      this.#sendingLanes.set(lane, batch.length);
      const body = Buffer.from(batch.join(''));
      const failure = await this.#sendWithRetries(body);
      if (signal.aborted) return;
      this.records -= batch.length;
      this.#finished.set(lane, this.#finishedIn(lane) + batch.length);
      this.#bytes -= body.length;
      if (failure) this.#drop('connector_failed', batch.length, failure.cause);
      else this.deps.onSent(batch.length);
    }
    this.#sendingLanes.delete(lane);
    this.#lanes.delete(lane);
  }

  #batchSize(lines: readonly string[]): number {
    const limit = Math.min(lines.length, this.connector.max_records || Infinity);
    let bytes = 0;
    for (let count = 0; count < limit; count++) {
      bytes += Buffer.byteLength(lines[count]!);
      if (bytes > MAX_REQUEST_BYTES) return Math.max(1, count);
    }
    return limit;
  }

  async #sendWithRetries(body: Uint8Array): Promise<PostFailure | undefined> {
    const { telemetry, post } = this.deps;
    const { signal } = this.#closing;
    for (let attempt = 1; ; attempt++) {
      const failure = await post(this.connector, body);
      if (signal.aborted) return failure;
      if (failure) telemetry.failed(this.#activity, failure.cause);
      else telemetry.succeeded(this.#activity);
      if (!failure?.mayRetry || attempt >= this.connector.max_attempts) return failure;
      await sleep(parseDuration(this.connector.attempt_interval)! * 1000, signal);
      if (signal.aborted) return failure;
    }
  }

  #drop(reason: DropReason, count: number, cause?: string): void {
    const detail = { key: `connector ${quote(this.connector.name)}`, source: cause };
    if (count > 0) this.deps.telemetry.drops.count(reason, detail, count);
  }
}
