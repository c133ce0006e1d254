import { z } from 'zod';
import { describeRange, type DurationRange, parseDurationIn } from '../duration.ts';
import { checked, choice, type Field, filledText, list, optional, reference, text } from '../field.ts';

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
  { nested: true, unordered: true },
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

/** Bits. A discovered rule has prototypes of its own, which are thus both discovered and prototypes. */
export const Flag = { plain: 0, rule: 1, prototype: 2, discovered: 4 } as const;

type Flagged = { readonly flags: number };

export const isRule = ({ flags }: Flagged): boolean => (flags & Flag.rule) !== 0;
export const isPrototype = ({ flags }: Flagged): boolean => (flags & Flag.prototype) !== 0;
export const isDiscovered = ({ flags }: Flagged): boolean => (flags & Flag.discovered) !== 0;
/** Neither a rule nor a prototype. */
export const isOrdinary = ({ flags }: Flagged): boolean => (flags & (Flag.rule | Flag.prototype)) === 0;

export const Discover = { yes: 0, no: 1 } as const;
export const discover = optional(choice(Discover), Discover.yes, { overridable: true });

/** What an object that discovery can make has. */
export function discoverable(prototypeKind: string): {
  flags: Field<number>;
  prototypeid: Field<number>;
  lostAt: Field<number>;
  isDisabledByRule: Field<boolean>;
} {
  const internal = { managed: true, hidden: true };
  return {
    flags: optional(z.number(), Flag.plain, { managed: true }),
    prototypeid: reference(prototypeKind, 'cascade', internal),
    /** When its rule first did not find it. */
    lostAt: optional(z.number(), 0, internal),
    isDisabledByRule: optional(z.boolean(), false, internal),
  };
}

export interface Pair {
  readonly name: string;
  readonly value: string;
}

const pair = z.object({ name: text(255), value: text(65_535).default('') });

/** `[{name, value}]`, or as Zabbix before 7.0 has it, `{name: value}` or a list of such. */
export const pairs: z.ZodType<readonly Pair[]> = z.preprocess(
  (given) =>
    [given ?? []]
      .flat()
      .flatMap((each: unknown) =>
        each === ''
          ? []
          : typeof each !== 'object' || !each || ('name' in each && 'value' in each)
            ? [each]
            : Object.entries(each).map(([name, value]: [string, unknown]) => ({ name, value })),
      ),
  z.array(pair),
);

/** A secret as it may be shown: not at all, unless it only names a macro. */
export function disclosable(secret: string): string | undefined {
  return /^(\{[$#][^{}]*(\{#[^{}]*\}[^{}]*)*\})?$/.test(secret) ? secret : undefined;
}
