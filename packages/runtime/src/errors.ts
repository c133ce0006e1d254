/**
 * The message of any thrown value. Node's AggregateError for a failed connection has none, so its first error counts.
 */
export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && error.message === '') return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** An error in how a service was started. The operator sees its message as one line, with no stack trace. */
export class StartupError extends Error {}
