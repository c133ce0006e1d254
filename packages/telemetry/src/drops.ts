import type { Logger } from './log.ts';

/** Every way in which a value or a request can be turned away, with what an operator is told. */
export const DROP_REASONS = {
  unknown_host: 'no host of this name is monitored here',
  unknown_key: 'the host has no item with this key',
  wrong_item_type: 'the item is not of a type that takes values this way',
  wrong_encryption: 'the connection is not encrypted as the host requires',
  tls_refused: 'a TLS handshake failed, for a wrong key or certificate; counted in connections',
  resent: 'an agent sent a value again that it had sent before',
  syslog_excluded: 'the message matches --syslog-exclude',
  trap_unmatched: 'no item of a host at that address takes the trap',
  host_disabled: 'the host is disabled, or in a maintenance without data collection',
  item_disabled: 'the item is disabled',
  sender_not_allowed: 'the sender is not among the allowed hosts of the item',
  malformed_row: 'the row lacks a host or a key, or has a bad clock or ns',
  value_too_large: 'the value is larger than the limit',
  too_far_ahead: 'the clock is too far in the future',
  too_old: 'the clock is older than the item keeps history and trends',
  duplicate: 'the item already has a value with this clock and ns',
  item_deleted: 'the item was deleted while the value was on its way',
  wrong_proxy: 'the host is not monitored by the proxy that sent the value',
  proxy_refused: 'a proxy was not let in, for its name or its token; counted in attempts',
  buffer_unwritable: 'the disk buffer could not be written, so the sender was refused',
  buffer_full: 'the disk buffer reached its size limit, and its oldest values went',
  buffer_expired: 'the values were in the disk buffer for longer than its age limit',
  buffer_damaged: 'a part of the disk buffer was damaged and has been set aside; counted in parts',
  batch_unreadable: 'a batch could not be decoded, or had lost a part; counted in batches',
  batch_missing: 'batches vanished from NATS before they were processed; counted in batches',
  forward_overflow: 'values for a trigger of another partition could not be passed on; counted in batches',
  alert_failed: 'a message could not be sent, or a command not be run, and is given up; counted in alerts',
  frame_malformed: 'a request was not a valid frame, or of no known kind; counted in requests',
  frame_too_large: 'a request was larger than the limit; counted in requests',
  connection_refused: 'the trapper was at its limit, or a client was too slow; counted in connections',
} as const;
export type DropReason = keyof typeof DROP_REASONS;

export interface DropDetail {
  readonly host?: string;
  readonly key?: string;
  /** A sender's address, a file or the like. */
  readonly source?: string;
}

export interface Drop extends DropDetail {
  readonly reason: DropReason;
  readonly count: number;
}

export interface RecentDrop extends Drop {
  readonly clock: number;
}

const MAX_RECENT = 200;
const MAX_DETAIL_LENGTH = 200;
const LOG_EVERY_MS = 60_000;

/** Totals by reason, and the latest cases of each host and key. */
export class Drops {
  readonly totals = new Map<DropReason, number>();
  readonly #recent = new Map<string, RecentDrop>();
  readonly #loggedAt = new Map<DropReason, number>();

  constructor(private readonly log: Logger) {}

  get recent(): RecentDrop[] {
    return [...this.#recent.values()];
  }

  count(reason: DropReason, detail: DropDetail = {}, count = 1): void {
    const [host, key, source] = [detail.host, detail.key, detail.source].map(clip);
    const total = (this.totals.get(reason) ?? 0) + count;
    this.totals.set(reason, total);

    const now = Date.now();
    const identity = `${reason}\0${host}\0${key}`;
    const before = this.#recent.get(identity)?.count ?? 0;
    this.#recent.delete(identity);
    this.#recent.set(identity, { reason, host, key, source, count: before + count, clock: Math.floor(now / 1000) });
    if (this.#recent.size > MAX_RECENT) this.#recent.delete(this.#recent.keys().next().value!);

    if (now - (this.#loggedAt.get(reason) ?? 0) < LOG_EVERY_MS) return;
    this.#loggedAt.set(reason, now);
    this.log.warn({ reason, host, key, source, total }, `dropped: ${DROP_REASONS[reason]}`);
  }
}

/** A copy, because a slice would keep the whole of a huge string alive. */
function clip(text: string | undefined): string | undefined {
  return text && Buffer.from(text.slice(0, MAX_DETAIL_LENGTH)).toString();
}
