import type { z } from 'zod';

export type Path = readonly PropertyKey[];

const MAX_ERRORS = 20;

/** An error in a user's input, with its path in that input. The message never repeats a value that may be secret. */
export class InvalidInput extends Error {
  /** Further errors in the same input. */
  others: readonly InvalidInput[] = [];

  constructor(
    readonly reason: string,
    public path: Path = [],
  ) {
    super();
  }

  override get message(): string {
    if (this.path.length === 0) return this.reason;
    const steps = this.path.map((step) => (typeof step === 'number' ? step + 1 : String(step)));
    return `/${steps.join('/')}: ${this.reason}`;
  }
}

/** The input is well formed, but asks for what may not be done. */
export class Forbidden extends InvalidInput {}

/** The input names an object that does not exist. */
export class UnknownObject extends Forbidden {}

/** Runs `work` on the part of an input that lies at `step`, and prefixes the path of any error with `step`. */
export function within<T>(step: PropertyKey, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof InvalidInput) for (const inner of [error, ...error.others]) inner.path = [step, ...inner.path];
    throw error;
  }
}

export function toInputErrors({ issues }: z.ZodError, prefix: Path = []): InvalidInput[] {
  return issues
    .slice(0, MAX_ERRORS)
    .map(
      (issue) =>
        new InvalidInput(issue.code === 'unrecognized_keys' ? `there is no field "${issue.keys[0]}"` : issue.message, [
          ...prefix,
          ...issue.path,
        ]),
    );
}

export function parseInput<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const [first, ...others] = toInputErrors(result.error);
  throw Object.assign(first!, { others });
}
