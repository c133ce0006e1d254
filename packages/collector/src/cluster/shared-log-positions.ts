import { type Bus, Journal } from '@tocsin/bus';
import { withTimeout } from '@tocsin/runtime';
import { BackgroundJob } from '@tocsin/service';
import { isNewer, type ItemPosition, type LogPositions } from '../buffer/log-positions.ts';
import type { LogPosition } from '../value-sink.ts';
import type { OtherServers } from './other-servers.ts';

type Positions = readonly ItemPosition[];

const JOB = { activity: 'saving log positions', everyMs: 2000 };
const SNAPSHOT_EVERY_CHANGES = 200;
const FINAL_SAVE_MS = 1000;

/**
 * Gives every server the log positions of all. The running servers are told before the agent gets its reply. A journal
 * follows within seconds, for those that start later or have missed the message.
 */
export class SharedLogPositions {
  readonly #journal: Journal<Positions, Positions>;
  /** What the journal lacks. It includes other servers' positions, because they may die before they save them. */
  readonly #unsaved: Map<number, LogPosition>;

  constructor(
    private readonly bus: Bus,
    private readonly positions: LogPositions,
    private readonly otherServers: OtherServers,
  ) {
    this.#unsaved = new Map(positions.committed);
    const apply = (saved: Positions): void => this.#applySaved(saved);
    this.#journal = new Journal(bus, 'positions', { apply, restore: apply });
    otherServers.on('positions', (heard) => this.#saveLater(positions.merge(heard)));
  }

  /** Creates the journal if necessary, and reads it. */
  async load(replicas: number): Promise<void> {
    await this.#journal.ensure(replicas);
    await this.#journal.catchUp();
  }

  /** Returns a function that stops it. */
  start(): () => Promise<void> {
    const stopFollowing = this.#journal.follow();
    const job = new BackgroundJob(this.bus.telemetry, JOB, () => this.#save());
    return async () => {
      const stopping = Promise.all([stopFollowing(), job.stop(), this.#save()]);
      // The disk buffer has the positions too, and the next start saves them.
      await withTimeout(FINAL_SAVE_MS, JOB.activity, stopping).catch(() => {});
    };
  }

  /** Takes the positions that this server has written to its disk. */
  share(written: Positions): void {
    this.otherServers.tell('positions', written);
    this.#saveLater(written);
  }

  #saveLater(positions: Positions): void {
    for (const [itemid, position] of positions)
      if (isNewer(position, this.#unsaved.get(itemid))) this.#unsaved.set(itemid, position);
  }

  #applySaved(saved: Positions): void {
    this.positions.merge(saved);
    for (const [itemid, position] of saved) {
      const unsaved = this.#unsaved.get(itemid);
      if (unsaved && !isNewer(unsaved, position)) this.#unsaved.delete(itemid);
    }
  }

  async #save(): Promise<void> {
    if (this.#unsaved.size === 0 || !this.bus.isConnected) return;
    await this.#journal.update(() => (this.#unsaved.size > 0 ? [...this.#unsaved] : undefined));
    if (this.#journal.changesSinceSnapshot >= SNAPSHOT_EVERY_CHANGES)
      await this.#journal.snapshot(() => this.positions.committed, 'everything');
  }
}
