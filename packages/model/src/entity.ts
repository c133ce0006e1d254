import { z } from 'zod';
import type { Field } from './field.ts';
import { InvalidInput, parseInput } from './invalid-input.ts';

export type Fields = Readonly<Record<string, Field<unknown>>>;

export type ValuesOf<F extends Fields> = {
  readonly [Name in keyof F]: F[Name] extends Field<infer T> ? T : never;
};

export type RowOf<E extends Entity> = ValuesOf<E['fields']> & { readonly id: number };

/** One kind of configuration object. Its row type, validation, indexes and API methods all derive from this. */
export class Entity<F extends Fields = Fields> {
  readonly defaults: Partial<ValuesOf<F>>;
  readonly #input: z.ZodType;

  constructor(
    /** What messages call it. */
    readonly label: string,
    readonly fields: F,
    /** With `inherits`, a row whose `templateid` or `prototypeid` is set stores only what differs from that row. */
    readonly traits: { readonly namedBy?: string; readonly inherits?: boolean } = {},
  ) {
    const all = Object.entries(fields);
    const defaults = all.filter(([, field]) => 'fallback' in field).map(([name, field]) => [name, field.fallback]);
    const writable = all.filter(([, field]) => !field.managed).map(([name, field]) => [name, field.schema.optional()]);
    this.defaults = Object.fromEntries(defaults);
    this.#input = z.strictObject(Object.fromEntries(writable));
  }

  /** Validates the fields that `input` names. */
  parsePatch(input: Readonly<Record<string, unknown>>): Partial<ValuesOf<F>> {
    const given = Object.entries(input).filter(([name, value]) => value !== undefined && !this.fields[name]?.managed);
    return parseInput(this.#input, Object.fromEntries(given)) as Partial<ValuesOf<F>>;
  }

  /** Completes `values` to a whole row, but for its id. */
  complete(values: Partial<ValuesOf<F>>): ValuesOf<F> {
    const whole = { ...this.defaults, ...values };
    const missing = Object.keys(this.fields).find((name) => !(name in whole));
    if (missing !== undefined) throw new InvalidInput(`the field "${missing}" is required`);
    return whole as ValuesOf<F>;
  }
}
