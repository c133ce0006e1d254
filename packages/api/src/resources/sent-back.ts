import { isDeepStrictEqual } from 'node:util';
import { toReplyForm } from '../get/options.ts';

/** Whether a client has sent back just what it read. A reply has defaults and ids that the stored value lacks. */
export function isSentBack(given: unknown, read: unknown): boolean {
  return isDeepStrictEqual(given, toReplyForm(read));
}
