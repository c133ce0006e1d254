import type { CollectionPlan } from '@tocsin/model';
import { isExpectedPeer, type PeerIdentity } from '@tocsin/protocol';
import type { DropReason } from '@tocsin/telemetry';

/** The client that a request or a value came from. */
export interface Sender {
  readonly address: string;
  /** `encryption-exempt` skips the host's encryption settings, which apply neither to API users nor to syslog. */
  readonly identity: PeerIdentity | 'encryption-exempt';
  /** An active agent may send values for active items only, and any other sender for trapper items only. */
  readonly isAgent?: boolean;
  /** A checksum of the active agent's session, if it has one. */
  readonly session?: number;
  /** Nobody waits for a reply, as with syslog. */
  readonly isOneWay?: boolean;
}

/** Whether the host's encryption settings allow a connection with this identity. */
export function hostAccepts({ tls }: CollectionPlan, peer: Sender['identity']): boolean {
  return peer === 'encryption-exempt' || (tls ? isExpectedPeer(peer, tls.tls_accept, tls) : peer.by === 'none');
}

/** Why the sender may not send for this host, or undefined if it may. */
export function hostRefusal(plan: CollectionPlan | undefined, { identity }: Sender): DropReason | undefined {
  if (!plan) return 'unknown_host';
  if (plan.isElsewhere) return 'wrong_proxy';
  if (!hostAccepts(plan, identity)) return 'wrong_encryption';
  return plan.enabled ? undefined : 'host_disabled';
}
