import type { ConfigStore } from '@tocsin/config';
import { ConnectorData, ConnectorStatus } from '@tocsin/model';
import { messageOf, Mutex, sleep, TimeSlices } from '@tocsin/runtime';
import type { Telemetry } from '@tocsin/telemetry';
import { getOrCreate, sum } from '@tocsin/utils';
import { ConnectorQueue } from './connector-queue.ts';
import { eventRecordOf, type StreamedEvent } from './event-records.ts';
import { post } from './post.ts';
import { enabledConnectors, type StreamRecord } from './record.ts';
import { type StreamedValue, ValueRecords } from './value-records.ts';

/** Values or events that wait for the main thread to turn them into records. */
interface Backlog {
  readonly turns: Mutex;
  count: number;
  bytes: number;
}

const MAX_BACKLOG_BYTES = 64 * 1024 * 1024;
/** About what a value or event takes in a backlog, apart from a value's text. */
const BYTES_PER_ENTRY = 150;
const DRAIN_MS = 5000;
const DRAIN_POLL_MS = 20;

/**
 * Streams to the configured connectors. Each server and worker sends the values of its own partitions, and the leader
 * sends the events. Adding never waits: what does not fit in a queue is dropped and counted.
 */
export class Connectors {
  readonly #valueRecords: ValueRecords;
  readonly #queues = new Map<number, ConnectorQueue>();
  /** Two backlogs, so that an event does not wait behind a burst of values. */
  readonly #values: Backlog = { turns: new Mutex(), count: 0, bytes: 0 };
  readonly #events: Backlog = { turns: new Mutex(), count: 0, bytes: 0 };
  #sent = 0;
  #isStopped = false;

  /** `keysDir` is the folder of client certificates. */
  constructor(
    private readonly config: ConfigStore,
    private readonly telemetry: Telemetry,
    private readonly keysDir: string | undefined,
  ) {
    this.#valueRecords = new ValueRecords(config);
    config.onChange(({ kinds }) => kinds.has('connector') && this.#updateQueues());
    telemetry.metric('connector_queue_records', () => this.#waiting);
    telemetry.metric('connector_records_sent_total', () => this.#sent, 'when scraped');
  }

  /** The value types that any connector wants, with the bit `1 << value_type` for each. */
  get valueTypes(): number {
    return this.#valueRecords.valueTypes;
  }

  get wantsEvents(): boolean {
    return enabledConnectors(this.config.tables, ConnectorData.events).length > 0;
  }

  addValues(values: readonly StreamedValue[]): void {
    const bytes = sum(values, ({ value }) => BYTES_PER_ENTRY + (typeof value === 'string' ? value.length : 0));
    this.#add(this.#values, values, bytes, (value) => this.#valueRecords.recordOf(value));
  }

  addEvents(events: readonly StreamedEvent[]): void {
    const bytes = events.length * BYTES_PER_ENTRY;
    this.#add(this.#events, events, bytes, (event) => eventRecordOf(this.config.tables, event));
  }

  /** Resolves with a function that tells whether all the events added so far have been delivered or given up. */
  markEvents(): Promise<() => boolean> {
    return this.#events.turns.run(async () => {
      const connectors = enabledConnectors(this.config.tables, ConnectorData.events);
      const marks = connectors.flatMap(({ id }) => this.#queues.get(id)?.mark() ?? []);
      return () => !this.#isStopped && marks.every((isPassed) => isPassed());
    });
  }

  /** Goes on sending for a few seconds, and then drops what is left. */
  async drain(): Promise<void> {
    const deadline = performance.now() + DRAIN_MS;
    while (this.#waiting > 0 && performance.now() < deadline) await sleep(DRAIN_POLL_MS);
    this.#isStopped = true;
    const backlog = this.#values.count + this.#events.count;
    if (backlog > 0) this.telemetry.drops.count('connector_stopped', {}, backlog);
    for (const queue of this.#queues.values()) queue.close();
    this.#queues.clear();
  }

  get #waiting(): number {
    return this.#values.count + this.#events.count + sum(this.#queues.values(), ({ records }) => records);
  }

  #add<T>(
    backlog: Backlog,
    entries: readonly T[],
    bytes: number,
    toRecord: (entry: T) => StreamRecord | undefined,
  ): void {
    const { drops } = this.telemetry;
    if (entries.length === 0) return;
    if (this.#isStopped) return drops.count('connector_stopped', {}, entries.length);
    if (backlog.bytes > MAX_BACKLOG_BYTES) return drops.count('connector_full', {}, entries.length);
    backlog.count += entries.length;
    backlog.bytes += bytes;
    void backlog.turns
      .run(() => this.#enqueue(entries, toRecord))
      .catch((error: unknown) => drops.count('connector_failed', { source: messageOf(error) }, entries.length))
      .finally(() => {
        backlog.count -= entries.length;
        backlog.bytes -= bytes;
      });
  }

  async #enqueue<T>(entries: readonly T[], toRecord: (entry: T) => StreamRecord | undefined): Promise<void> {
    const slices = new TimeSlices();
    // Alerts come first, and several rounds may be waiting here.
    await slices.pause();
    for (const entry of entries) {
      if (this.#isStopped) return;
      const record = toRecord(entry);
      if (!record) this.telemetry.drops.count('item_deleted', { source: 'connectors' });
      else for (const id of record.connectorids) this.#queueOf(id).add(record.objectid, record.line);
      if (!slices.isDue) continue;
      this.#flush();
      await slices.pause();
    }
    this.#flush();
  }

  #flush(): void {
    for (const queue of this.#queues.values()) queue.flush();
  }

  #queueOf(connectorid: number): ConnectorQueue {
    return getOrCreate(
      this.#queues,
      connectorid,
      () =>
        new ConnectorQueue(this.config.tables.connector.get(connectorid), {
          telemetry: this.telemetry,
          post: (connector, body) => post(this.config, connector, body, this.keysDir),
          onSent: (records) => (this.#sent += records),
        }),
    );
  }

  #updateQueues(): void {
    for (const [id, queue] of this.#queues) {
      const connector = this.config.tables.connector.find(id);
      if (connector?.status === ConnectorStatus.enabled) queue.update(connector);
      else {
        queue.close();
        this.#queues.delete(id);
      }
    }
  }
}
