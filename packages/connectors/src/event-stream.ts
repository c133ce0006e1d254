import { EventSource, EventValue, type MonitoringEvent } from '@tocsin/model';
import { BackgroundJob } from '@tocsin/service';
import type { Telemetry } from '@tocsin/telemetry';
import { range } from '@tocsin/utils';
import type { Connectors } from './connectors.ts';
import { newEventsIn, type StreamedEvent } from './event-records.ts';

/** The part of the alerting that tells of events. */
interface EventLog {
  readonly state: {
    readonly counters: { readonly lastEventid: number; readonly streamedThrough: number };
    onChange(listener: (change: { readonly events: readonly MonitoringEvent[] }) => void): () => void;
  };
  writeEvents(): Promise<unknown>;
  updateState(work: (transaction: { readonly counters: { streamedThrough?: number } }) => void): Promise<void>;
}

interface EventStreamDeps {
  readonly connectors: Connectors;
  readonly log: EventLog;
  readonly store: {
    all(hint: { ids?: number[]; objectids?: number[]; source: number; openAt?: number }): Promise<MonitoringEvent[]>;
  };
  readonly telemetry: Telemetry;
}

/** The saved position while no connector wants events. */
const NOT_STREAMING = -1;
const SAVE_MS = 1000;
const EVENTS_PER_READ = 5000;

/**
 * Streams new events until the returned function is called. Every server sees every event, so only the leader does
 * this. It saves how far the connectors have come, and the next leader goes on from there.
 */
export function streamEvents(deps: EventStreamDeps): () => Promise<void> {
  const stream = new EventStream(deps);
  return () => stream.stop();
}

class EventStream {
  readonly #job: BackgroundJob;
  readonly #unsubscribe: () => void;
  /** The last event that the connectors were given, or did not want. */
  #position: number;
  /** The events up to this one need not be streamed again. */
  #finishedThrough: number;
  #isCaughtUp: boolean;
  /** New events that must not overtake the stored ones that are being read. */
  #heldBack: StreamedEvent[][] | undefined;
  #mark: { readonly eventid: number; readonly isPassed: () => boolean } | undefined;

  constructor(private readonly deps: EventStreamDeps) {
    const { state } = deps.log;
    const { streamedThrough } = state.counters;
    let { lastEventid } = state.counters;
    this.#position = streamedThrough === NOT_STREAMING ? lastEventid : streamedThrough;
    this.#finishedThrough = this.#position;
    this.#isCaughtUp = this.#position >= lastEventid;
    this.#unsubscribe = state.onChange(({ events }) => {
      const isWanted = events.length > 0 && deps.connectors.wantsEvents;
      this.#onEvents(isWanted ? newEventsIn(events, lastEventid) : []);
      ({ lastEventid } = state.counters);
    });
    this.#job = new BackgroundJob(
      deps.telemetry,
      { activity: 'streaming events', everyMs: SAVE_MS },
      async (signal) => {
        if (!this.#isCaughtUp) await this.#catchUp(signal);
        await this.#savePosition();
      },
    );
  }

  async stop(): Promise<void> {
    this.#unsubscribe();
    await this.#job.stop();
    // If this fails, the next leader only repeats more events.
    await this.#savePosition().catch(() => {});
  }

  #onEvents(events: StreamedEvent[]): void {
    const { connectors, log } = this.deps;
    if (!this.#isCaughtUp) {
      if (events.length > 0) this.#heldBack?.push(events);
      return;
    }
    connectors.addEvents(events);
    this.#position = log.state.counters.lastEventid;
    if (events.length > 0 && log.state.counters.streamedThrough === NOT_STREAMING) this.#job.wake();
  }

  /** Streams the events that the former leader has left. */
  async #catchUp(signal: AbortSignal): Promise<void> {
    const { connectors, log } = this.deps;
    const end = log.state.counters.lastEventid;
    this.#heldBack = [];
    try {
      await log.writeEvents();
      while (this.#position < end && connectors.wantsEvents && !signal.aborted) {
        const through = Math.min(end, this.#position + EVENTS_PER_READ);
        connectors.addEvents(await this.#readEvents(this.#position, through));
        this.#position = through;
      }
      if (signal.aborted) return;
      this.#isCaughtUp = true;
      this.#onEvents(this.#heldBack.flat());
    } finally {
      this.#heldBack = undefined;
    }
  }

  async #readEvents(after: number, through: number): Promise<StreamedEvent[]> {
    const { store } = this.deps;
    const source = EventSource.trigger;
    const events = await store.all({ source, ids: range(through - after).map((index) => after + 1 + index) });
    // The record of a recovery is made from its problem, which may be older.
    const recoveries = events.filter(({ value }) => value === EventValue.recovery);
    const objectids = [...new Set(recoveries.map(({ objectid }) => objectid))];
    const openAt = Math.min(...recoveries.map(({ clock }) => clock));
    const resolved = recoveries.length > 0 ? await store.all({ source, objectids, openAt }) : [];
    const earlier = resolved.filter(({ eventid }) => eventid <= after);
    return newEventsIn([...earlier, ...events], after).filter(({ eventid }) => eventid <= through);
  }

  async #savePosition(): Promise<void> {
    const { connectors, log } = this.deps;
    if (this.#mark?.isPassed()) this.#finishedThrough = this.#mark.eventid;
    if (!this.#mark || this.#mark.isPassed()) {
      const eventid = this.#position;
      this.#mark = { eventid, isPassed: await connectors.markEvents() };
      if (this.#mark.isPassed()) this.#finishedThrough = eventid;
    }
    const position = connectors.wantsEvents ? this.#finishedThrough : NOT_STREAMING;
    if (position === log.state.counters.streamedThrough) return;
    await log.updateState(({ counters }) => {
      // After a pause of this server, another leader may have come further.
      const saved = log.state.counters.streamedThrough;
      counters.streamedThrough = position === NOT_STREAMING ? position : Math.max(position, saved);
    });
  }
}
