import { type BufferPosition, isBefore } from '../buffer/disk-buffer.ts';

/** Below the 3 s that an agent waits for its reply by default. */
const MAX_WAIT_MS = 2000;

/** Replies to senders that wait until their values are in JetStream. The values are on disk, so no wait is long. */
export class WaitingReplies {
  /** In the order of their positions. */
  readonly #waiting: { readonly position: BufferPosition; readonly resolve: () => void }[] = [];
  /** Set when a reply has waited in vain. No other waits until the buffer is shipped up to here. */
  #stuckBefore: BufferPosition | undefined;

  wait(position: BufferPosition): Promise<void> | undefined {
    if (this.#stuckBefore) return undefined;
    const timer = setTimeout(() => this.#giveUp(), MAX_WAIT_MS);
    return new Promise<void>((resolve) => this.#waiting.push({ position, resolve })).then(() => clearTimeout(timer));
  }

  shippedThrough(cursor: BufferPosition): void {
    if (this.#stuckBefore && !isBefore(cursor, this.#stuckBefore)) this.#stuckBefore = undefined;
    while (this.#waiting[0] && !isBefore(cursor, this.#waiting[0].position)) this.#waiting.shift()!.resolve();
  }

  #giveUp(): void {
    this.#stuckBefore = this.#waiting.at(-1)?.position;
    for (const { resolve } of this.#waiting.splice(0)) resolve();
  }
}
