import type { Value } from '@tocsin/model';

export type ColumnType = 'UInt32' | 'Int32' | 'UInt64' | 'Float64' | 'Date' | 'String';
export type Structure = Readonly<Record<string, ColumnType>>;

const TWO_TO_32 = 2 ** 32;

/** One column in ClickHouse's Native format, which is its layout in memory. */
export class Column {
  size = 0;
  #bytes = Buffer.allocUnsafeSlow(1024);
  #view = new DataView(this.#bytes.buffer);

  get content(): Uint8Array {
    return this.#bytes.subarray(0, this.size);
  }

  uint16(value: number): void {
    const at = this.#take(2);
    this.#view.setUint16(at, value, true);
  }

  uint32(value: number): void {
    const at = this.#take(4);
    this.#view.setUint32(at, value, true);
  }

  uint64(value: number | bigint): void {
    const at = this.#take(8);
    if (typeof value === 'bigint') return this.#view.setBigUint64(at, value, true);
    this.#view.setUint32(at, value >>> 0, true);
    this.#view.setUint32(at + 4, value / TWO_TO_32, true);
  }

  float64(value: number): void {
    const at = this.#take(8);
    this.#view.setFloat64(at, value, true);
  }

  varint(value: number): void {
    do {
      const at = this.#take(1);
      this.#bytes[at] = (value & 0x7f) | (value > 0x7f ? 0x80 : 0);
    } while ((value >>>= 7) > 0);
  }

  string(value: string): void {
    const length = Buffer.byteLength(value);
    this.varint(length);
    const at = this.#take(length);
    this.#bytes.write(value, at);
  }

  value(type: ColumnType, value: Value): void {
    if (type === 'Float64') this.float64(value as number);
    else if (type === 'UInt64') this.uint64(value as number | bigint);
    else this.string(value as string);
  }

  #take(length: number): number {
    if (this.size + length > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (this.size + length));
      this.#bytes.copy(larger, 0, 0, this.size);
      this.#bytes = larger;
      this.#view = new DataView(larger.buffer);
    }
    return (this.size += length) - length;
  }
}

/** The block has a buffer of its own, so it can be transferred to another thread. */
export function nativeBlock(structure: Structure, columns: readonly Column[], rows: number): Uint8Array<ArrayBuffer> {
  const parts = Object.entries(structure).flatMap(([name, type], index) => {
    const header = new Column();
    if (index === 0) for (const count of [columns.length, rows]) header.varint(count);
    header.string(name);
    header.string(type);
    return [header.content, columns[index]!.content];
  });
  const block = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) block.set(part, (at += part.length) - part.length);
  return block;
}
