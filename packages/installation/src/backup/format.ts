import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { RuntimeStateSnapshot } from '@tocsin/alerting';
import { decode, encode } from '@tocsin/bus';
import type { Snapshot } from '@tocsin/config';
import { messageOf, StartupError } from '@tocsin/runtime';
import type { TablePage } from '@tocsin/storage';

/** A backup is a gzip stream of these records. Each is encoded as its length, then msgpack. */
export type BackupRecord =
  | { readonly kind: 'head'; readonly version: string; readonly schema: number; readonly clock: number }
  | ({ readonly kind: 'rows' } & TablePage)
  | { readonly kind: 'state'; readonly config: Snapshot; readonly status: RuntimeStateSnapshot }
  /** The certificate authority of a standalone's proxies, with its key. A release that does not know it skips it. */
  | { readonly kind: 'authority'; readonly pem: string }
  | { readonly kind: 'end' };

const MAGIC = Buffer.from('TOCSIN BACKUP\n');

export async function* encodeBackup(records: AsyncIterable<BackupRecord>): AsyncGenerator<Uint8Array> {
  yield MAGIC;
  for await (const record of records) {
    const bytes = encode(record);
    const length = Buffer.alloc(4);
    length.writeUInt32LE(bytes.length);
    yield Buffer.concat([length, bytes]);
  }
}

/** Yields the records of a backup, from a path or a stream. Throws if it is truncated or damaged. */
export async function* readBackup(source: string | Readable): AsyncGenerator<BackupRecord> {
  const file: Readable = typeof source === 'string' ? createReadStream(source) : source;
  const inflated = createGunzip();
  const chunks = file
    .on('error', (error) => inflated.destroy(error))
    .pipe(inflated)
    [Symbol.asyncIterator]() as AsyncIterator<Buffer>;
  let rest: Buffer = Buffer.alloc(0);
  async function take(length: number): Promise<Buffer> {
    const parts = [rest];
    for (let size = rest.length; size < length; size += parts.at(-1)!.length) {
      const { done, value } = await chunks.next();
      if (done) throw new Error('it is cut short');
      parts.push(value);
    }
    const all = parts.length === 1 ? rest : Buffer.concat(parts);
    rest = all.subarray(length);
    return all.subarray(0, length);
  }
  try {
    if (!(await take(MAGIC.length)).equals(MAGIC)) throw new Error('it is not a backup of Tocsin');
    for (;;) {
      const length = (await take(4)).readUInt32LE();
      const record = decode<BackupRecord>(await take(length));
      if (record.kind === 'end') break;
      yield record;
    }
    // gzip verifies its checksum only at the end of the stream.
    await chunks.next();
  } catch (error) {
    const backup = typeof source === 'string' ? `the backup ${source}` : 'the backup';
    throw new StartupError(`cannot read ${backup}: ${messageOf(error)}.`);
  } finally {
    file.destroy();
  }
}
