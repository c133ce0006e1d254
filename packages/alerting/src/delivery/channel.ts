import { type MediaType, type MonitoringEvent, type Pair, parseDuration, type Tag } from '@tocsin/model';

const DEFAULT_TIMEOUT_SECONDS = 30;

/** A rendered message, ready to be sent. */
interface OutgoingAlert {
  readonly type: MediaType;
  readonly sendto: string;
  readonly subject: string;
  readonly message: string;
  /** The media type's parameters, with macros expanded. */
  readonly parameters: readonly Pair[];
  readonly login: { readonly username: string; readonly password: string };
  /** The event that the message is about. Absent for `mediatype.test`. */
  readonly eventInfo?: {
    readonly event: MonitoringEvent;
    readonly isRecovery: boolean;
    readonly hosts: readonly string[];
    readonly installation: string;
  };
}

export interface SendResult {
  readonly response?: string;
  /** Tags to add to the problem. */
  readonly tags?: readonly Tag[];
  readonly log?: readonly string[];
}

/** A permanent failure: the alert is not retried. */
export class UndeliverableError extends Error {}

/** Sends a message through one kind of media type. Retries are up to the AlertDispatcher. */
export type Channel = (alert: OutgoingAlert) => Promise<SendResult>;

export function timeoutMsOf({ timeout }: { readonly timeout: string }): number {
  return (parseDuration(timeout) || DEFAULT_TIMEOUT_SECONDS) * 1000;
}
