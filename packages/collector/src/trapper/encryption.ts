import type { CollectionPlan } from '@tocsin/model';
import { isExpected } from '@tocsin/protocol';
import type { Sender } from './sender-data.ts';

export function hostAccepts({ tls }: CollectionPlan, peer: Sender['identity']): boolean {
  return peer === 'irrelevant' || (tls ? isExpected(peer, tls.tls_accept, tls) : peer.by === 'none');
}
