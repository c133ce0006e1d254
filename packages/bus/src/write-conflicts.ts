import { randomUUID } from 'node:crypto';
import { every, sleep } from '@tocsin/runtime';
import type { Bus } from './bus.ts';
import { decode, encode } from './codec.ts';
import { JournalConflict } from './journal-log.ts';

/** After a conflict, a writer waits a random time of up to this much per conflict so far. */
const CONFLICT_BACK_OFF_MS = 5;
const MAX_BACK_OFF_STEPS = 20;

/** A write claims priority once it has lost this much time to conflicts. */
const CLAIM_AFTER_MS = 250;
/** A claim is repeated, and lapses soon after its writer has died. */
const CLAIM = { everyMs: 500, lastsMs: 2000, pollMs: 20 };

interface Claim {
  readonly writer: string;
  /** When the write began. Of two claims, the older write goes first. */
  readonly since: number;
  readonly isOver: boolean;
}

export async function retryOnConflict(attempt: () => Promise<void>, onConflict?: () => void): Promise<void> {
  for (let conflicts = 0; ; conflicts++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof JournalConflict)) throw error;
      onConflict?.();
      await sleep(Math.random() * CONFLICT_BACK_OFF_MS * Math.min(conflicts, MAX_BACK_OFF_STEPS));
    }
  }
}

/**
 * Keeps a long write from losing every conflict to the short writes of other servers: it asks them to wait. This is
 * only advice. The journal's compare-and-set keeps writes safe whether or not a claim is heard.
 */
export class WritePriority {
  readonly #writer = randomUUID();
  readonly #subject: string;
  readonly #claims = new Map<string, Claim & { readonly until: number }>();

  constructor(
    private readonly bus: Bus,
    journalName: string,
  ) {
    this.#subject = `tocsin.priority.${journalName}`;
  }

  get isClaimedByOther(): boolean {
    return this.#hasClaimBefore(Infinity);
  }

  /** Hears the claims of others, until the returned function is called. */
  listen(): () => void {
    return this.bus.onMessage(this.#subject, ({ data }) => {
      const claim = decode<Claim>(data);
      if (claim.isOver || claim.writer === this.#writer) this.#claims.delete(claim.writer);
      else this.#claims.set(claim.writer, { ...claim, until: performance.now() + CLAIM.lastsMs });
    });
  }

  /** Repeats `attempt` until it meets no conflict. Each attempt first waits for the writes that have priority. */
  async run(attempt: () => Promise<void>): Promise<void> {
    const since = Date.now();
    let stopClaiming: (() => void) | undefined;
    const attemptInTurn = async (): Promise<void> => {
      const rank = stopClaiming ? since : Infinity;
      while (this.#hasClaimBefore(rank)) await sleep(CLAIM.pollMs);
      await attempt();
    };
    try {
      await retryOnConflict(attemptInTurn, () => {
        if (Date.now() - since >= CLAIM_AFTER_MS) stopClaiming ??= this.#claim(since);
      });
    } finally {
      stopClaiming?.();
    }
  }

  #claim(since: number): () => void {
    const { nats } = this.bus;
    const announce = (isOver: boolean): void => {
      if (!nats.isClosed() && !nats.isDraining())
        nats.publish(this.#subject, encode({ writer: this.#writer, since, isOver } satisfies Claim));
    };
    announce(false);
    const stopRepeating = every(CLAIM.everyMs, () => announce(false));
    return () => {
      stopRepeating();
      announce(true);
    };
  }

  #hasClaimBefore(since: number): boolean {
    for (const [writer, { until }] of this.#claims) if (until < performance.now()) this.#claims.delete(writer);
    return [...this.#claims.values()].some((claim) => claim.since < since);
  }
}
