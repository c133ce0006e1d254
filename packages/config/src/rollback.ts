import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type Kind, KINDS } from '@tocsin/model';
import { hashSecret } from '@tocsin/runtime';
import { mendMentionsLater } from './soft-references.ts';
import type { Tables } from './tables.ts';
import type { Transaction } from './transaction.ts';

/** Going back on these would bring a withdrawn credential back, or lock out whoever asks. */
const KEPT_KINDS: readonly Kind[] = ['installation', 'user', 'usergroup', 'role', 'token'];

/** Makes the configuration what it was. Ids come back too, and with them the history of deleted items. */
export function rollBack(transaction: Transaction, past: Tables): void {
  const { tables, revision, clock } = transaction;
  for (const kind of KINDS.filter((each) => !KEPT_KINDS.includes(each))) {
    for (const id of new Set([...tables[kind].ids(), ...past[kind].ids()])) {
      const [now, then] = [tables[kind].stored(id), past[kind].stored(id)];
      const kept =
        kind === 'proxy'
          ? { secretHash: now?.secretHash ?? hashSecret(randomUUID()) }
          : kind === 'host' &&
            now && {
              handovers: now.proxyid === then?.proxyid ? now.handovers : [{ proxyid: now.proxyid, revision, clock }],
            };
      const wanted = then && { ...then, ...kept };
      if (!isDeepStrictEqual(now, wanted)) transaction.put(kind, id, wanted);
    }
  }
  mendMentionsLater(transaction, 'group');
}
