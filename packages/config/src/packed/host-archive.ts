import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { decode, encode } from '@tocsin/bus';
import { getOrCreate } from '@tocsin/utils';
import { IdMap } from '../id-map.ts';
import type { StoredRow } from '../table.ts';

/** The kinds that make up nearly all of a large configuration. */
export const PACKED_KINDS = ['item', 'trigger'] as const;
export type PackedKind = (typeof PACKED_KINDS)[number];

export type HostRows = Record<PackedKind, StoredRow[]>;
/** New rows by id. A deleted row is undefined. */
type HostWrites = Record<PackedKind, Map<number, StoredRow | undefined>>;

/** Packing runs in slices with pauses, so that a change to thousands of hosts does not delay values. */
const PACKING = { sliceMs: 2, pauseMs: 10 };

/** Keeps the items and triggers of hosts in one compressed block for each host. */
export class HostArchive {
  readonly #hostids: Record<PackedKind, IdMap<number>> = { item: new IdMap(), trigger: new IdMap() };
  readonly #blocks = new Map<number, Uint8Array>();
  /** By host, the writes that are not in its block yet. */
  readonly #writes = new Map<number, HostWrites>();
  #isPackingDue = false;

  /** Undefined if the row is not in the archive. */
  hostOf(kind: PackedKind, id: number): number | undefined {
    return this.#hostids[kind].get(id);
  }

  read(hostid: number): HostRows {
    const block = this.#blocks.get(hostid);
    const rows: HostRows = block ? decode(inflateRawSync(block)) : { item: [], trigger: [] };
    const writes = this.#writes.get(hostid);
    if (!writes) return rows;
    for (const kind of PACKED_KINDS) {
      const unchanged = rows[kind].filter(({ id }) => !writes[kind].has(id));
      const written = [...writes[kind].values()].filter((row) => row !== undefined);
      rows[kind] = [...unchanged, ...written].sort((a, b) => a.id - b.id);
    }
    return rows;
  }

  add(kind: PackedKind, row: StoredRow, hostid: number): void {
    this.#hostids[kind].set(row.id, hostid);
    this.#writesOf(hostid)[kind].set(row.id, row);
  }

  /** Returns the host that had the row, if any. */
  remove(kind: PackedKind, id: number): number | undefined {
    const hostid = this.hostOf(kind, id);
    if (hostid === undefined) return undefined;
    this.#hostids[kind].delete(id);
    this.#writesOf(hostid)[kind].set(id, undefined);
    return hostid;
  }

  /** Moves writes into their hosts' blocks. What does not fit in the time is left to the background. */
  pack(budgetMs = Infinity): void {
    const deadline = performance.now() + budgetMs;
    for (const hostid of this.#writes.keys()) {
      if (performance.now() > deadline) return this.#packLater();
      const rows = this.read(hostid);
      this.#writes.delete(hostid);
      // A copy, because zlib returns a slice of a much larger buffer.
      if (rows.item.length > 0) this.#blocks.set(hostid, new Uint8Array(deflateRawSync(encode(rows), { level: 1 })));
      else this.#blocks.delete(hostid);
    }
  }

  #writesOf(hostid: number): HostWrites {
    this.#packLater();
    return getOrCreate(this.#writes, hostid, () => ({ item: new Map(), trigger: new Map() }));
  }

  #packLater(): void {
    if (this.#isPackingDue) return;
    this.#isPackingDue = true;
    setTimeout(() => {
      this.#isPackingDue = false;
      this.pack(PACKING.sliceMs);
    }, PACKING.pauseMs).unref();
  }
}
