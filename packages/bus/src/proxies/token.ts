import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { z } from 'zod';

const enrolment = z.object({
  name: z.string(),
  secret: z.string(),
  url: z.string().optional(),
  /** In PEM. */
  ca: z.string().optional(),
});

/** All that a proxy needs to join: who it is, where NATS is, and whom to trust there. */
export type Enrolment = z.infer<typeof enrolment>;

const PREFIX = 'tocsin1.';
const MAX_BYTES = 1024 * 1024;

export function encodeToken(content: Enrolment): string {
  return PREFIX + deflateRawSync(JSON.stringify(content)).toString('base64url');
}

/** Undefined for anything but a whole token. Blanks and line breaks, which copying adds, do not count. */
export function decodeToken(text: string): Enrolment | undefined {
  const token = text.replace(/\s/g, '');
  if (!token.startsWith(PREFIX)) return undefined;
  try {
    const json = inflateRawSync(Buffer.from(token.slice(PREFIX.length), 'base64url'), { maxOutputLength: MAX_BYTES });
    return enrolment.parse(JSON.parse(json.toString()));
  } catch {
    return undefined;
  }
}
