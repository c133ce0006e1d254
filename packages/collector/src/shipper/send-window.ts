const MIN_BYTES = 32 * 1024;
const INITIAL_BYTES = 512 * 1024;
const MAX_BYTES = 16 * 1024 * 1024;
const READS_PER_WINDOW = 4;
/** Sending more than the connection carries in this time would only delay pings and heartbeats. */
const TARGET_LATENCY_MS = 2000;
const BASE_TIMEOUT_MS = 5000;
const MAX_TIMEOUT_MS = 300_000;
const SLOWEST_MS_PER_BYTE = 2;

/** How much a Lane may have in flight, and how long it waits for an acknowledgement. Both follow the link's speed. */
export class SendWindow {
  bytes = INITIAL_BYTES;
  timeoutMs = BASE_TIMEOUT_MS;

  /** How much to read from the disk buffer at a time. */
  get readBytes(): number {
    return Math.floor(this.bytes / READS_PER_WINDOW);
  }

  copy(): SendWindow {
    return Object.assign(new SendWindow(), this);
  }

  /** Widens the window while it is well used and acknowledgements are fast, and narrows it when they are slow. */
  acknowledged(latencyMs: number, inFlightBytes: number, sentBytes: number): void {
    const isInUse = inFlightBytes >= this.bytes / 2 || sentBytes >= this.readBytes / 2;
    if (latencyMs > TARGET_LATENCY_MS) this.#adapt(-sentBytes / 2, latencyMs);
    else this.#adapt(isInUse ? sentBytes : 0, latencyMs);
  }

  /** The next attempt waits longer, but only as far as a slow link could explain the failure. */
  failed(latencyMs: number, inFlightBytes: number): void {
    this.#adapt(-this.bytes / 2, Math.min(latencyMs, inFlightBytes * SLOWEST_MS_PER_BYTE));
  }

  #adapt(change: number, latencyMs: number): void {
    this.bytes = Math.round(Math.max(MIN_BYTES, Math.min(MAX_BYTES, this.bytes + change)));
    this.timeoutMs = Math.round(Math.min(MAX_TIMEOUT_MS, BASE_TIMEOUT_MS + 2 * latencyMs));
  }
}
