import { type CollectionPlan, Encryption } from '@tocsin/model';
import type { PeerIdentity } from './tls.ts';

type Requirements = Pick<NonNullable<CollectionPlan['tls']>, 'tls_psk_identity'> & Partial<CollectionPlan['tls']>;

/** Whether a peer used one of the `allowed` kinds of encryption (a bit mask), and has the required identity. */
export function isExpectedPeer(
  peer: PeerIdentity,
  allowed: number,
  { tls_psk_identity: identity, tls_issuer: issuer = '', tls_subject: subject = '' }: Requirements,
): boolean {
  if ((allowed & Encryption[peer.by]) === 0) return false;
  if (peer.by === 'PSK') return peer.identity === identity;
  return (
    peer.by === 'none' || ((issuer === '' || issuer === peer.issuer) && (subject === '' || subject === peer.subject))
  );
}
