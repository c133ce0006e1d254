import { type MediaType, type MonitoringEvent, type Pair, parseDuration, type Tag } from '@tocsin/model';

/** One message, ready to go. */
export interface OutgoingAlert {
  readonly type: MediaType;
  readonly sendto: string;
  readonly subject: string;
  readonly message: string;
  /** The media type's own, with their macros expanded. */
  readonly parameters: readonly Pair[];
  readonly login: { readonly username: string; readonly password: string };
  /** Absent in a test. */
  readonly about?: {
    readonly event: MonitoringEvent;
    readonly isRecovery: boolean;
    readonly hosts: readonly string[];
    readonly installation: string;
  };
}

export interface SendResult {
  readonly response?: string;
  /** To be added to the problem. */
  readonly tags?: readonly Tag[];
  readonly log?: readonly string[];
}

/** A failure that trying again cannot mend. */
export class Undeliverable extends Error {}

/** It only sends. When to try again is the postman's concern. */
export type Channel = (parcel: OutgoingAlert) => Promise<SendResult>;

export function timeoutMsOf({ timeout }: { readonly timeout: string }): number {
  return (parseDuration(timeout) || 30) * 1000;
}
