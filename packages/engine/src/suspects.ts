import type { Suspect, WorkKind } from './thread/current-work.ts';

/** The thread may have died for another reason, so the first ban is short. Each further one is longer. */
const BAN = { firstSeconds: 60, factor: 5 };

/** A suspect that engine threads must not run until a time, in Unix seconds. */
export interface Ban extends Suspect {
  readonly until: number;
}

/**
 * The items and triggers that have stopped an engine thread. Without this, the replay would stop the next thread too. A
 * banned item's steps run on the slow path, and a banned trigger or formula fails with the reason.
 */
export class Suspects {
  readonly #bans = new Map<`${WorkKind} ${number}`, Ban & { readonly seconds: number }>();

  add({ kind, id }: Suspect): void {
    const before = this.#bans.get(`${kind} ${id}`);
    const seconds = before ? before.seconds * BAN.factor : BAN.firstSeconds;
    this.#bans.set(`${kind} ${id}`, { kind, id, seconds, until: Date.now() / 1000 + seconds });
  }

  get bans(): Ban[] {
    return [...this.#bans.values()].filter(({ until }) => until > Date.now() / 1000);
  }
}
