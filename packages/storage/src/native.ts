import type { Value } from '@tocsin/model';

export type ColumnType = 'UInt32' | 'Int32' | 'UInt64' | 'Float64' | 'Date' | 'String';
export type Structure = Readonly<Record<string, ColumnType>>;

const TWO_TO_32 = 2 ** 32;

/** Builds one column in ClickHouse's Native format, which is its layout in memory. */
export class Column {
  size = 0;
  #bytes = Buffer.allocUnsafeSlow(1024);
  #view = new DataView(this.#bytes.buffer);

  get content(): Uint8Array {
    return this.#bytes.subarray(0, this.size);
  }

  uint16(value: number): void {
    const offset = this.#reserve(2);
    this.#view.setUint16(offset, value, true);
  }

  uint32(value: number): void {
    const offset = this.#reserve(4);
    this.#view.setUint32(offset, value, true);
  }

  uint64(value: number | bigint): void {
    const offset = this.#reserve(8);
    if (typeof value === 'bigint') return this.#view.setBigUint64(offset, value, true);
    this.#view.setUint32(offset, value >>> 0, true);
    this.#view.setUint32(offset + 4, value / TWO_TO_32, true);
  }

  float64(value: number): void {
    const offset = this.#reserve(8);
    this.#view.setFloat64(offset, value, true);
  }

  varint(value: number): void {
    do {
      const offset = this.#reserve(1);
      this.#bytes[offset] = (value & 0x7f) | (value > 0x7f ? 0x80 : 0);
      value >>>= 7;
    } while (value > 0);
  }

  string(value: string): void {
    const length = Buffer.byteLength(value);
    this.varint(length);
    const offset = this.#reserve(length);
    this.#bytes.write(value, offset);
  }

  value(type: ColumnType, value: Value): void {
    if (type === 'Float64') this.float64(value as number);
    else if (type === 'UInt64') this.uint64(value as number | bigint);
    else this.string(value as string);
  }

  /** Makes room for `length` more bytes, and returns their offset. This may replace `#bytes` and `#view`. */
  #reserve(length: number): number {
    if (this.size + length > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (this.size + length));
      this.#bytes.copy(larger, 0, 0, this.size);
      this.#bytes = larger;
      this.#view = new DataView(larger.buffer);
    }
    const offset = this.size;
    this.size += length;
    return offset;
  }
}

/** Joins columns into a Native block. The block has its own buffer, so it can be transferred to another thread. */
export function nativeBlock(structure: Structure, columns: readonly Column[], rows: number): Uint8Array<ArrayBuffer> {
  const parts = Object.entries(structure).flatMap(([name, type], index) => {
    const header = new Column();
    if (index === 0) for (const count of [columns.length, rows]) header.varint(count);
    header.string(name);
    header.string(type);
    return [header.content, columns[index]!.content];
  });
  const block = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    block.set(part, offset);
    offset += part.length;
  }
  return block;
}
