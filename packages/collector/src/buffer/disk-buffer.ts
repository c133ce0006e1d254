import { constants, type FileHandle, mkdir, open, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf, Mutex, syncDirectory } from '@tocsin/runtime';
import type { Drops } from '@tocsin/telemetry';
import { sum } from '@tocsin/utils';
import { type ByteRange, frameRecord, rangesOf, recordAt, type RecordHeader, statedSize } from './records.ts';

interface BufferLimits {
  readonly maxBytes: number;
  readonly maxAgeSeconds: number;
}

/** A position between two records. `values` counts the values before it in the same file. */
export interface BufferPosition {
  readonly file: number;
  readonly offset: number;
  readonly values: number;
}

export interface BufferedRecord extends RecordHeader {
  readonly payload: Buffer;
  readonly after: BufferPosition;
}

interface BufferFile {
  readonly number: number;
  size: number;
  values: number;
  oldestAt: number;
  newestAt: number;
}

const MAX_FILE_BYTES = 8 * 1024 * 1024;
/** Limits are enforced by dropping whole files, so each file spans at most this fraction of either limit. */
const FILES_PER_LIMIT = 16;
const START: BufferPosition = { file: 0, offset: 0, values: 0 };

/**
 * The durable queue between the BufferWriter and the Shipper: checksummed records in numbered, append-only files.
 * Each start begins a new file, so nothing is ever appended after a torn record.
 */
export class DiskBuffer {
  /** Every record before the cursor has been released. */
  cursor = START;
  readonly #files: BufferFile[] = [];
  readonly #writeLock = new Mutex();
  #active: { file: BufferFile; handle: FileHandle } | undefined;
  #savedCursor = START;
  #lastNumber = 0;

  private constructor(
    private readonly directory: string,
    readonly limits: BufferLimits,
    private readonly drops: Drops,
  ) {}

  /** `replay` is called with each payload of the newest file that has any records. */
  static async open(
    directory: string,
    limits: BufferLimits,
    drops: Drops,
    replay: (payload: Buffer) => void,
  ): Promise<DiskBuffer> {
    const buffer = new DiskBuffer(directory, limits, drops);
    await mkdir(directory, { recursive: true });
    for (const payload of await buffer.#load()) replay(payload);
    return buffer;
  }

  get values(): number {
    return sum(this.#unreleased(), (file) => file.values - (file.number === this.cursor.file ? this.cursor.values : 0));
  }

  get bytes(): number {
    return this.bytesAfter(this.cursor);
  }

  /** The position after the newest record. */
  get end(): BufferPosition {
    const file = this.#files.findLast(({ size }) => size > 0);
    return file ? { file: file.number, offset: file.size, values: file.values } : this.cursor;
  }

  bytesAfter({ file, offset }: BufferPosition): number {
    return sum(this.#files, ({ number, size }) => (number < file ? 0 : size - (number === file ? offset : 0)));
  }

  /** Resolves once the record is synced to disk. */
  append(header: RecordHeader, encodePayload: (isFirstInFile: boolean) => Uint8Array): Promise<void> {
    return this.#writeLock.run(async () => {
      const { file, handle } = await this.#fileFor(header);
      const bytes = frameRecord(header, encodePayload(file.size === 0));
      try {
        let written = 0;
        while (written < bytes.length) {
          const { bytesWritten } = await handle.write(bytes, written, bytes.length - written, file.size + written);
          written += bytesWritten;
        }
      } catch (error) {
        await handle.truncate(file.size).catch(() => {});
        throw error;
      }
      extendFile(file, header, file.size + bytes.length);
      while (this.bytes > this.limits.maxBytes && this.#unreleased().length > 1) await this.#evictOldest('buffer_full');
    });
  }

  /** Reads about `maxBytes` of records from `position` on, all from one file. Damaged bytes are quarantined. */
  async read(
    position: BufferPosition,
    maxBytes: number,
  ): Promise<{ records: BufferedRecord[]; next: BufferPosition } | undefined> {
    const wanted = isBefore(position, this.cursor) ? this.cursor : position;
    const file = this.#files.find(
      ({ number, size }) => number > wanted.file || (number === wanted.file && size > wanted.offset),
    );
    if (!file?.size) return undefined;
    let next = file.number === wanted.file ? wanted : { ...START, file: file.number };
    const base = next.offset;
    const remaining = file.size - base;

    let bytes = await this.#readFile(file, base, Math.min(remaining, maxBytes));
    const ranges: ByteRange[] = [];
    for (let range = recordAt(bytes, 0); range; range = recordAt(bytes, range.end)) ranges.push(range);
    if (ranges.length === 0) {
      // The first record is larger than `maxBytes`, or damaged.
      bytes = await this.#readFile(file, base, Math.min(remaining, statedSize(bytes)));
      const large = recordAt(bytes, 0);
      if (large) ranges.push(large);
    }
    if (ranges.length === 0) {
      bytes = await this.#readFile(file, base, remaining);
      const [first = { start: 0, end: remaining }] = rangesOf(bytes);
      if (!first.record) await this.#quarantineBytes(file.number, base, bytes.subarray(0, first.end));
      ranges.push(first);
    }
    const records = ranges.flatMap(({ end, record }) => {
      next = { file: file.number, offset: base + end, values: next.values + (record?.values ?? 0) };
      return record ? [{ ...record, after: next }] : [];
    });
    return { records, next };
  }

  /** Marks the records before `position` as no longer needed. */
  release(position: BufferPosition): void {
    if (isBefore(this.cursor, position)) this.cursor = position;
  }

  /** Applies the age limit, deletes released files and saves the cursor. A lost cursor only causes a resend. */
  cleanUp(now: number): Promise<void> {
    return this.#writeLock.run(async () => {
      while ((this.#unreleased()[0]?.newestAt ?? now) < now - this.limits.maxAgeSeconds)
        await this.#evictOldest('buffer_expired');
      await this.#deleteReleased();
      if (this.cursor === this.#savedCursor) return;
      const cursor = this.cursor;
      await writeFile(join(this.directory, 'cursor.new'), `${cursor.file} ${cursor.offset}\n`);
      await rename(join(this.directory, 'cursor.new'), join(this.directory, 'cursor'));
      this.#savedCursor = cursor;
    });
  }

  async close(): Promise<void> {
    await this.cleanUp(0);
    await this.#active?.handle.close();
  }

  async #load(): Promise<Buffer[]> {
    const saved = await readFile(join(this.directory, 'cursor'), 'latin1').catch(() => '');
    const [cursorFile = 0, cursorOffset] = /^\d{1,12} \d+\n$/.test(saved) ? saved.split(' ').map(Number) : [];
    const names = (await readdir(this.directory)).filter((name) => /^\d{12}\.log$/.test(name)).sort();
    let newestPayloads: Buffer[] = [];
    for (const number of names.map((name) => Number.parseInt(name, 10))) {
      const file = { number, size: 0, values: 0, oldestAt: 0, newestAt: Date.now() / 1000 };
      const payloads: Buffer[] = [];
      const bytes = await readFile(this.#pathOf(number)).catch((error: unknown) => this.#quarantineFile(number, error));
      for (const { end, record } of rangesOf(bytes)) {
        if (record) payloads.push(record.payload);
        extendFile(file, record, end);
        if (number === cursorFile && end === cursorOffset)
          this.cursor = { file: number, offset: end, values: file.values };
      }
      if (payloads.length > 0) newestPayloads = payloads;
      if (file.size > 0) this.#files.push(file);
      else await rm(this.#pathOf(number), { force: true });
      this.#lastNumber = number;
    }
    this.#lastNumber = Math.max(this.#lastNumber, cursorFile);
    return newestPayloads;
  }

  async #fileFor({ writtenAt }: RecordHeader): Promise<{ file: BufferFile; handle: FileHandle }> {
    if (this.#active) {
      const { file, handle } = this.#active;
      const isFull = file.size >= Math.min(MAX_FILE_BYTES, this.limits.maxBytes / FILES_PER_LIMIT);
      const isOld = file.size > 0 && writtenAt - file.oldestAt > this.limits.maxAgeSeconds / FILES_PER_LIMIT;
      if (!isFull && !isOld) return this.#active;
      this.#active = undefined;
      await handle.close();
    }
    const file = { number: ++this.#lastNumber, size: 0, values: 0, oldestAt: writtenAt, newestAt: writtenAt };
    const flags = constants.O_WRONLY | constants.O_CREAT | constants.O_EXCL | constants.O_DSYNC;
    this.#active = { file, handle: await open(this.#pathOf(file.number), flags, 0o600) };
    this.#files.push(file);
    await syncDirectory(this.directory);
    return this.#active;
  }

  #unreleased(): BufferFile[] {
    return this.#files.filter(({ number, size }) => size > 0 && isBefore(this.cursor, { file: number, offset: size }));
  }

  async #evictOldest(reason: 'buffer_full' | 'buffer_expired'): Promise<void> {
    const { number, size, values } = this.#unreleased()[0]!;
    const before = this.values;
    this.release({ file: number, offset: size, values });
    this.drops.count(reason, {}, before - this.values);
    await this.#deleteReleased();
  }

  /** Keeps the newest file that has a record, because `open` replays that file. */
  async #deleteReleased(): Promise<void> {
    const [first] = this.#unreleased();
    while (this.#files[0] !== first && this.#files[1]?.size)
      await rm(this.#pathOf(this.#files.shift()!.number), { force: true });
  }

  /** Returns fewer bytes than `length` if the file has been truncated or removed. */
  async #readFile({ number }: BufferFile, offset: number, length: number): Promise<Buffer> {
    let handle: FileHandle | undefined;
    try {
      handle = await open(this.#pathOf(number));
      const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(length), 0, length, offset);
      return buffer.subarray(0, bytesRead);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return Buffer.alloc(0);
      throw error;
    } finally {
      await handle?.close();
    }
  }

  async #quarantineBytes(file: number, offset: number, bytes: Buffer): Promise<void> {
    if (!this.#files.some(({ number }) => number === file)) return;
    const path = await this.#damagedPath(`${file}-${offset}`);
    const isNew = await writeFile(path, bytes, { flag: 'wx', mode: 0o600 }).then(
      () => true,
      (error: NodeJS.ErrnoException) => (error.code === 'EEXIST' ? false : Promise.reject(error)),
    );
    if (isNew) this.drops.count('buffer_damaged', { source: path });
  }

  async #quarantineFile(file: number, cause: unknown): Promise<Buffer> {
    const path = await this.#damagedPath(String(file));
    await rename(this.#pathOf(file), path);
    this.drops.count('buffer_damaged', { source: `${path}: ${messageOf(cause)}` });
    return Buffer.alloc(0);
  }

  async #damagedPath(name: string): Promise<string> {
    await mkdir(join(this.directory, 'damaged'), { recursive: true });
    return join(this.directory, 'damaged', name);
  }

  #pathOf(number: number): string {
    return join(this.directory, `${String(number).padStart(12, '0')}.log`);
  }
}

/** Accounts for a record, or for damaged bytes, at the end of a file. */
function extendFile(file: BufferFile, record: RecordHeader | undefined, size: number): void {
  file.size = size;
  file.values += record?.values ?? 0;
  file.newestAt = record?.writtenAt ?? file.newestAt;
}

export function isBefore(a: Omit<BufferPosition, 'values'>, b: Omit<BufferPosition, 'values'>): boolean {
  return a.file < b.file || (a.file === b.file && a.offset < b.offset);
}
