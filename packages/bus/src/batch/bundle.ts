import { decode, encode, FormatError } from '../codec.ts';

/** The first byte of a bundle. A release that knows no bundles takes it for a newer format, and so skips nothing. */
const BUNDLE_FORMAT = 2;

/** STORED FORMAT: encoded Batches of several sources for one partition, which JetStream stores with one sync. */
export type Bundle = readonly (readonly [source: string, batch: Uint8Array])[];

export function encodeBundle(bundle: Bundle): Uint8Array {
  return Buffer.concat([Uint8Array.of(BUNDLE_FORMAT), encode(bundle)]);
}

/** Throws a FormatError if the bundle is damaged. */
export function decodeBundle(bytes: Uint8Array): Bundle {
  const bundle = decode<Bundle>(bytes[0] === BUNDLE_FORMAT ? bytes.subarray(1) : bytes);
  if (!Array.isArray(bundle) || bundle.length === 0 || !bundle.every(isEntry))
    throw new FormatError('a bundle is malformed');
  return bundle;
}

function isEntry(entry: unknown): boolean {
  return Array.isArray(entry) && typeof entry[0] === 'string' && entry[1] instanceof Uint8Array;
}
