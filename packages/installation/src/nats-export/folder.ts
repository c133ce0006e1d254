import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { StreamDescription } from '@tocsin/bus';
import { replaceFile } from '@tocsin/runtime';

/** STORED FORMAT: one stream of an export, with the hash of its snapshot. */
export interface ExportedStream extends StreamDescription {
  readonly sha256: string;
}

/** STORED FORMAT: the list of an export's streams. It is written last, so an export without it is incomplete. */
interface Manifest {
  readonly format: number;
  readonly streams: readonly ExportedStream[];
}

const FORMAT = 1;

/** The folder that `tocsin nats-export` writes: a snapshot of each stream, and a manifest. */
export class ExportFolder {
  readonly #manifest: string;
  readonly #usedManifest: string;

  constructor(private readonly path: string) {
    this.#manifest = join(path, 'streams.json');
    this.#usedManifest = join(path, 'imported.json');
  }

  async begin(): Promise<void> {
    await mkdir(this.path, { recursive: true, mode: 0o700 });
    for (const file of [this.#manifest, this.#usedManifest]) await rm(file, { force: true });
  }

  /** Returns the hash of the snapshot. */
  async writeSnapshot(stream: string, chunks: AsyncIterable<Uint8Array>): Promise<string> {
    await pipeline(chunks, createWriteStream(this.#fileOf(stream), { mode: 0o600, flush: true }));
    return this.#hashOf(stream);
  }

  finish(streams: readonly ExportedStream[]): Promise<void> {
    return replaceFile(this.#manifest, JSON.stringify({ format: FORMAT, streams } satisfies Manifest, null, 2));
  }

  /** Returns the streams. Throws unless the export is complete, undamaged and unused. */
  async verify(): Promise<readonly ExportedStream[]> {
    if (existsSync(this.#usedManifest)) throw new Error('it was imported before, so it lacks all that happened since');
    if (!existsSync(this.#manifest)) throw new Error('it holds no complete export. Run "tocsin nats-export" again');
    const { format, streams } = JSON.parse(await readFile(this.#manifest, 'utf8')) as Manifest;
    if (format > FORMAT) throw new Error('a newer release of Tocsin wrote it');
    for (const { config, sha256 } of streams)
      if ((await this.#hashOf(config.name)) !== sha256) throw new Error(`${this.#fileOf(config.name)} is damaged`);
    return streams;
  }

  readSnapshot(stream: string, chunkBytes?: number): AsyncIterable<Uint8Array> {
    return createReadStream(this.#fileOf(stream), { highWaterMark: chunkBytes });
  }

  markImported(): Promise<void> {
    return rename(this.#manifest, this.#usedManifest);
  }

  async #hashOf(stream: string): Promise<string> {
    const hash = createHash('sha256');
    for await (const chunk of this.readSnapshot(stream)) hash.update(chunk);
    return hash.digest('hex');
  }

  #fileOf(stream: string): string {
    return join(this.path, `${stream}.tar.s2`);
  }
}
