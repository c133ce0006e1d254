import type { z } from 'zod';

export type Path = readonly PropertyKey[];

/** A refusal of what a user gave, with the place in it. The message never repeats a value that may be secret. */
export class InvalidInput extends Error {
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

/** The input names an object that does not exist. */
export class UnknownObject extends InvalidInput {}

/** Runs `work` on the part of an input that lies at `step`, so that a refusal says where it arose. */
export function within<T>(step: PropertyKey, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof InvalidInput) error.path = [step, ...error.path];
    throw error;
  }
}

export function parseInput<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const issue = result.error.issues[0]!;
  const reason = issue.code === 'unrecognized_keys' ? `there is no field "${issue.keys[0]}"` : issue.message;
  throw new InvalidInput(reason, issue.path);
}
