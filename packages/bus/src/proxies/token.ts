import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { z } from 'zod';

const enrolmentSchema = z.object({
  name: z.string(),
  secret: z.string(),
  url: z.string().optional(),
  /** In PEM. */
  ca: z.string().optional(),
});

/** What a proxy needs to join: its name and secret, the NATS URL, and the CA to trust. Stored in enrolment tokens. */
export type Enrolment = z.infer<typeof enrolmentSchema>;

const PREFIX = 'tocsin1.';
const MAX_BYTES = 1024 * 1024;

export function encodeToken(content: Enrolment): string {
  return PREFIX + deflateRawSync(JSON.stringify(content)).toString('base64url');
}

/** Returns undefined for anything but a complete token. Whitespace, which copying adds, is ignored. */
export function decodeToken(text: string): Enrolment | undefined {
  const token = text.replace(/\s/g, '');
  if (!token.startsWith(PREFIX)) return undefined;
  try {
    const json = inflateRawSync(Buffer.from(token.slice(PREFIX.length), 'base64url'), { maxOutputLength: MAX_BYTES });
    return enrolmentSchema.parse(JSON.parse(json.toString()));
  } catch {
    return undefined;
  }
}
