import { constants, type FileHandle, mkdir, open, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf, Mutex, syncDirectory } from '@tocsin/runtime';
import type { Drops } from '@tocsin/telemetry';
import { sum } from '@tocsin/utils';
import { type ByteRange, frameRecord, rangesOf, recordAt, type RecordHead } from './records.ts';

export interface BufferLimits {
  readonly maxBytes: number;
  readonly maxAgeSeconds: number;
}

/** A place between two records, and how many values of its file lie before it. */
export interface Position {
  readonly file: number;
  readonly offset: number;
  readonly values: number;
}

export interface BufferedRecord extends RecordHead {
  readonly payload: Buffer;
  readonly after: Position;
}

interface BufferFile {
  readonly number: number;
  size: number;
  values: number;
  oldestAt: number;
  newestAt: number;
}

const MAX_FILE_BYTES = 8 * 1024 * 1024;
/** A limit drops a file at a time, so a file holds this share of either limit at most. */
const FILES_PER_LIMIT = 16;
const START: Position = { file: 0, offset: 0, values: 0 };

/** A queue of checksummed records in numbered files. Each start begins a new file, so none is written twice. */
export class DiskBuffer {
  /** All before it has been released. */
  cursor = START;
  readonly #files: BufferFile[] = [];
  readonly #writing = new Mutex();
  #active: { file: BufferFile; handle: FileHandle } | undefined;
  #savedCursor = START;
  #lastNumber = 0;

  private constructor(
    private readonly directory: string,
    readonly limits: BufferLimits,
    private readonly drops: Drops,
  ) {}

  /** `replay` sees the payloads of the newest file that has any. */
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
    return sum(this.#unreleased(), (file) => file.size - (file.number === this.cursor.file ? this.cursor.offset : 0));
  }

  /** Resolves once the record is on the disk itself. `payload` is told whether it will be the first of a file. */
  append(head: RecordHead, payload: (beginsFile: boolean) => Uint8Array): Promise<void> {
    return this.#writing.run(async () => {
      const { file, handle } = await this.#fileFor(head);
      const bytes = frameRecord(head, payload(file.size === 0));
      try {
        for (let done = 0; done < bytes.length;) {
          done += (await handle.write(bytes, done, bytes.length - done, file.size + done)).bytesWritten;
        }
      } catch (error) {
        await handle.truncate(file.size).catch(() => {});
        throw error;
      }
      note(file, head, file.size + bytes.length);
      while (this.bytes > this.limits.maxBytes && this.#unreleased().length > 1) await this.#evictOldest('buffer_full');
    });
  }

  /** The next records: about `maxBytes` of them, all from one file. Damage on the way is set aside. */
  async read(position: Position, maxBytes: number): Promise<{ records: BufferedRecord[]; next: Position } | undefined> {
    const wanted = isBefore(position, this.cursor) ? this.cursor : position;
    const file = this.#files.find(
      ({ number, size }) => number > wanted.file || (number === wanted.file && size > wanted.offset),
    );
    if (!file?.size) return undefined;
    let next = file.number === wanted.file ? wanted : { ...START, file: file.number };
    const [base, rest] = [next.offset, file.size - next.offset];

    let bytes = await this.#readFile(file, base, Math.min(rest, maxBytes));
    const stretches: ByteRange[] = [];
    for (let stretch; (stretch = recordAt(bytes, stretches.at(-1)?.end ?? 0));) stretches.push(stretch);
    if (stretches.length === 0) {
      // The record is larger than was asked for, or damaged.
      bytes = await this.#readFile(file, base, rest);
      const [first = { start: 0, end: rest }] = rangesOf(bytes);
      if (!first.record) await this.#setAside(file.number, base, bytes.subarray(0, first.end));
      stretches.push(first);
    }
    const records = stretches.flatMap(({ end, record }) => {
      next = { file: file.number, offset: base + end, values: next.values + (record?.values ?? 0) };
      return record ? [{ ...record, after: next }] : [];
    });
    return { records, next };
  }

  release(position: Position): void {
    if (isBefore(this.cursor, position)) this.cursor = position;
  }

  /** Applies the age limit, and deletes what is released. A cursor that is lost only means sending again. */
  tidy(now: number): Promise<void> {
    return this.#writing.run(async () => {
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
    await this.tidy(0);
    await this.#active?.handle.close();
  }

  async #load(): Promise<Buffer[]> {
    const saved = await readFile(join(this.directory, 'cursor'), 'latin1').catch(() => '');
    const [cursorFile = 0, cursorOffset] = /^\d{1,12} \d+\n$/.test(saved) ? saved.split(' ').map(Number) : [];
    const names = (await readdir(this.directory)).filter((name) => /^\d{12}\.log$/.test(name)).sort();
    let newest: Buffer[] = [];
    for (const number of names.map((name) => Number.parseInt(name, 10))) {
      const file = { number, size: 0, values: 0, oldestAt: 0, newestAt: Date.now() / 1000 };
      const payloads: Buffer[] = [];
      const bytes = await readFile(this.#pathOf(number)).catch((error: unknown) => this.#setFileAside(number, error));
      for (const { end, record } of rangesOf(bytes)) {
        if (record) payloads.push(record.payload);
        note(file, record, end);
        if (number === cursorFile && end === cursorOffset)
          this.cursor = { file: number, offset: end, values: file.values };
      }
      if (payloads.length > 0) newest = payloads;
      if (file.size > 0) this.#files.push(file);
      else await rm(this.#pathOf(number), { force: true });
      this.#lastNumber = number;
    }
    this.#lastNumber = Math.max(this.#lastNumber, cursorFile);
    return newest;
  }

  async #fileFor({ writtenAt }: RecordHead): Promise<{ file: BufferFile; handle: FileHandle }> {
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

  /** The newest file with a record stays, for what `open` replays. */
  async #deleteReleased(): Promise<void> {
    const [first] = this.#unreleased();
    while (this.#files[0] !== first && this.#files[1]?.size)
      await rm(this.#pathOf(this.#files.shift()!.number), { force: true });
  }

  /** Shorter than asked for if the file has been cut or removed. */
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

  async #setAside(file: number, offset: number, bytes: Buffer): Promise<void> {
    if (!this.#files.some(({ number }) => number === file)) return;
    const path = await this.#damagedPath(`${file}-${offset}`);
    const isNew = await writeFile(path, bytes, { flag: 'wx', mode: 0o600 }).then(
      () => true,
      (error: NodeJS.ErrnoException) => (error.code === 'EEXIST' ? false : Promise.reject(error)),
    );
    if (isNew) this.drops.count('buffer_damaged', { source: path });
  }

  async #setFileAside(file: number, cause: unknown): Promise<Buffer> {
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

function note(file: BufferFile, record: RecordHead | undefined, size: number): void {
  file.size = size;
  file.values += record?.values ?? 0;
  file.newestAt = record?.writtenAt ?? file.newestAt;
}

function isBefore(a: Omit<Position, 'values'>, b: Omit<Position, 'values'>): boolean {
  return a.file < b.file || (a.file === b.file && a.offset < b.offset);
}
