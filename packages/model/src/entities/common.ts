import { z } from 'zod';
import { describeRange, type DurationRange, parseDurationIn } from '../duration.ts';
import { checked, filledText, list, optional, text } from '../field.ts';

export const Status = { enabled: 0, disabled: 1 } as const;

export interface Tag {
  readonly tag: string;
  readonly value: string;
}

const tagList = list<Tag>(z.object({ tag: filledText(255), value: text(255).default('') }));

export const tags = optional(
  checked(tagList, (all) => {
    const distinct = new Set(all.map(({ tag, value }) => `${tag}\0${value}`));
    return distinct.size < all.length ? 'holds the same tag and value twice' : undefined;
  }),
  [],
  { nested: true },
);

export const uuid = optional(
  text(32).refine((value) => /^([\da-f]{32})?$/i.test(value), 'must be 32 hexadecimal digits'),
  '',
);

export const description = optional(text(65_535), '', { overridable: true });

export const technicalName = filledText(128).refine(
  (name) => /^[\w.-]([\w. -]*[\w.-])?$/.test(name),
  'may hold only letters, digits, ".", "_", "-" and inner spaces',
);

export const hasMacro = (value: string): boolean => /\{[$#]/.test(value);

/** A setting with a macro in it is judged for each host, once the macro has a value. */
export function durationFault(range: DurationRange, value: string): string | undefined {
  if (hasMacro(value) || parseDurationIn(range, value) !== undefined) return undefined;
  return `must be ${describeRange(range)}, or a user macro`;
}

export function duration(range: DurationRange): z.ZodType<string> {
  return checked(text(255), (value) => durationFault(range, value));
}
