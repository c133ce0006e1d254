const ACCOUNT_SEED_PREFIX = [0x90, 0x00];
const BASE32 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';

function crc16(bytes: readonly number[]): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = (crc & 0x8000 ? (crc << 1) ^ 0x1021 : crc << 1) & 0xffff;
  }
  return crc;
}

/** Encodes 32 bytes as the seed of a NATS account. The nkeys package reads this form, but exports no encoder. */
export function accountSeed(secret: Uint8Array): Uint8Array {
  const body = [...ACCOUNT_SEED_PREFIX, ...secret];
  const checksum = crc16(body);
  const bits = [...body, checksum & 0xff, checksum >> 8].map((byte) => byte.toString(2).padStart(8, '0')).join('');
  return Buffer.from(bits.replace(/.{1,5}/g, (group) => BASE32[Number.parseInt(group.padEnd(5, '0'), 2)]!));
}
