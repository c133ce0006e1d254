import type { Diagnostics } from '../tree/diagnostics.ts';
import { entriesOf, type Fields, isFields } from '../tree/node.ts';
import { from3_2, from4_4 } from './before-5.ts';
import { from5_0, from5_2, from5_4 } from './before-6.ts';
import { escapeBackslashes, from6_4 } from './before-7.ts';
import { graphsIn, hostsIn, itemsIn, remove, rulesIn } from '../tree/traverse.ts';

const OLDEST_VERSION = 2;
export const NEWEST_VERSION = 7.4;

/** Each step converts an export of the given version, or an older export that the earlier steps have converted. */
const STEPS: readonly (readonly [upTo: number, convert: (root: Fields, diagnostics: Diagnostics) => void])[] = [
  [3.2, from3_2],
  [4.4, from4_4],
  [5.0, from5_0],
  [5.2, from5_2],
  [5.4, from5_4],
  [6.4, from6_4],
];

/**
 * Converts an export of any version, in place, to the form that the schemas describe. False for an unsupported version.
 */
export function upgrade(root: Fields, diagnostics: Diagnostics): boolean {
  const version = Number(root.version);
  if (!(version >= OLDEST_VERSION && version <= NEWEST_VERSION)) {
    diagnostics.error(root, 'version', `version: must be from ${OLDEST_VERSION}.0 to ${NEWEST_VERSION}`);
    return false;
  }
  if (version >= 5.4 && version < 7) escapeBackslashes(root);
  for (const [upTo, convert] of STEPS) if (version <= upTo) convert(root, diagnostics);
  for (const host of hostsIn(root)) {
    for (const item of [...itemsIn(host), ...rulesIn(host)]) {
      // Before 5.2, all parameters were one string.
      for (const step of entriesOf(item.preprocessing).filter(({ params }) => params !== undefined))
        Object.assign(step, { parameters: [step.params], params: undefined });
    }
    // The schemas have the defaults of 6.0.
    for (const item of version >= 7 ? itemsIn(host) : []) item.history ??= '31d';
    for (const rule of version >= 7 ? rulesIn(host) : [])
      Object.assign(rule, { lifetime: '7d', enabled_lifetime_type: 'DISABLE_IMMEDIATELY', ...rule });
  }
  for (const { node } of graphsIn(root))
    for (const tag of ['ymin_item_1', 'ymax_item_1']) if (!isFields(node[tag])) remove(node, tag);
  for (const type of entriesOf(root.media_types))
    Object.assign(type, { content_type: type.message_format ?? type.content_type, message_format: undefined });
  return true;
}
