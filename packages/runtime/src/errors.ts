export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && error.message === '') return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** A fault in how a service was started. The operator gets its message as one line, with no stack. */
export class StartupError extends Error {}
