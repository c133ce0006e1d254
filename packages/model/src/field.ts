import { z } from 'zod';

/** What happens to a row when a row that it refers to is deleted. `blank` leaves a 0 in a list, and cascades once all are 0. */
export type OnDelete = 'cascade' | 'restrict' | 'detach' | 'blank';

export interface FieldTraits {
  /** Makes the field an indexed reference, or a list of them. 0 refers to nothing. */
  readonly references?: { readonly kind: string; readonly onDelete: OnDelete };
  /** The value has ids of other objects nested inside it, which `mapReferences` finds. */
  readonly softReferences?: boolean;
  /** No two rows have the same value. Indexed. */
  readonly unique?: boolean;
  /** Rows can be looked up by it. */
  readonly indexed?: boolean;
  /** Set at creation and never changed. */
  readonly fixed?: boolean;
  /** Set by Tocsin. A client's value is ignored. */
  readonly managed?: boolean;
  /** Never part of a reply. */
  readonly hidden?: boolean;
  /** Shown in a reply, an export or the audit log only if the value is just a user macro. */
  readonly secret?: boolean;
  /** A list whose order means nothing, so that another order is no change. */
  readonly unordered?: boolean;
  /** Part of a reply only through a `select*` parameter. */
  readonly nested?: boolean;
  /** A copy inherited from a template may have a value of its own. */
  readonly overridable?: boolean;
}

export interface Field<T> extends FieldTraits {
  /** Turns what a client sent into what is stored. */
  readonly schema: z.ZodType<T>;
  /** The default, absent for a required field. Rows stored before the field was added take it, so it must never change. */
  readonly defaultValue?: T;
}

export function required<T>(schema: z.ZodType<T>, traits?: FieldTraits): Field<T> {
  return { schema, ...traits };
}

export function optional<T>(schema: z.ZodType<T>, defaultValue: NoInfer<T>, traits?: FieldTraits): Field<T> {
  return { schema, defaultValue, ...traits };
}

export function reference(kind: string, onDelete: OnDelete, traits?: FieldTraits): Field<number> {
  return optional(id, 0, { references: { kind, onDelete }, ...traits });
}

/** The row that this one belongs to, and is deleted with. */
export function owner(kind: string): Field<number> {
  const schema = id.refine((value) => value > 0, 'cannot be 0');
  return required(schema, { references: { kind, onDelete: 'cascade' }, fixed: true });
}

/** Clients write a list of references as `[{groupid: 1}]`; it is stored as `[1]`. */
export function referenceList(kind: string, idName: string, onDelete: OnDelete): Field<readonly number[]> {
  return optional(idObjects(idName), [], { references: { kind, onDelete }, nested: true });
}

export function idObjects(idName: string): z.ZodType<readonly number[]> {
  const entry = z.looseObject({ [idName]: id }).transform((object) => object[idName] as number);
  return list(z.preprocess((given) => (typeof given === 'object' ? given : { [idName]: given }), entry)).transform(
    (ids) => [...new Set(ids)],
  );
}

/** Zabbix clients send numbers as strings, strings as numbers, and a list of one without its brackets. */
export function integer(min: number, max: number): z.ZodType<number> {
  const message = `must be an integer from ${min} to ${max}`;
  return z.preprocess(toNumber, z.int(message).min(min, message).max(max, message));
}

export const id = z.preprocess((value) => toNumber(value ?? 0), z.int('must be an id').min(0, 'must be an id'));

export function text(maxLength: number): z.ZodType<string> {
  return z.preprocess(
    (value) => (typeof value === 'number' ? String(value) : value),
    z.string('must be a string').max(maxLength, `is longer than ${maxLength} characters`),
  );
}

export function nonEmptyText(maxLength: number): z.ZodType<string> {
  return text(maxLength).refine((value) => value.trim() !== '', 'cannot be empty');
}

export function choice<const T extends Record<string, number>>(codes: T): z.ZodType<T[keyof T]> {
  const known = Object.values(codes);
  const meanings = Object.entries(codes).map(([name, code]) => `${code} (${name})`);
  return z.preprocess(
    toNumber,
    z.custom<T[keyof T]>((value) => known.includes(value as number), `must be one of ${meanings.join(', ')}`),
  );
}

export const flag = choice({ no: 0, yes: 1 });

export function list<T>(entry: z.ZodType<T>): z.ZodType<readonly T[]> {
  const entries = z.array(entry);
  return z.preprocess((value) => (value === null ? [] : upToFirstErrors(entries, toArray(value))), entries);
}

const ENTRIES_PER_CHECK = 100;

/** Zod reports every wrong entry of a list. For a long one, that takes seconds and overflows the stack. */
function upToFirstErrors(entries: z.ZodType, given: unknown[]): unknown[] {
  if (given.length <= 10 * ENTRIES_PER_CHECK) return given;
  for (let start = 0; start < given.length; start += ENTRIES_PER_CHECK) {
    const end = start + ENTRIES_PER_CHECK;
    if (!entries.safeParse(given.slice(start, end)).success) return given.slice(0, end);
  }
  return given;
}

export function nonEmptyList<T>(entry: z.ZodType<T>): z.ZodType<readonly T[]> {
  return list(entry).refine((all) => all.length > 0, 'cannot be empty');
}

/** PHP writes an empty object as an empty list. */
export function record<T>(schema: z.ZodType<T>): z.ZodType<T> {
  return z.preprocess((value) => (Array.isArray(value) && value.length === 0 ? {} : value), schema);
}

/** A string field that defaults to empty. */
export function optionalText(maxLength: number, traits?: FieldTraits): Field<string> {
  return optional(text(maxLength), '', traits);
}

/** Narrows `schema` by a check that returns an error message, or undefined. */
export function checked<T>(schema: z.ZodType<T>, findError: (value: T) => string | undefined): z.ZodType<T> {
  return schema.superRefine((value, context) => {
    const message = findError(value);
    if (message !== undefined) context.addIssue({ code: 'custom', message });
  });
}

export function isStringField({ schema }: Field<unknown>): boolean {
  return (schema instanceof z.ZodPipe ? schema.out : schema) instanceof z.ZodString;
}

function toArray(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [value];
}

function toNumber(value: unknown): unknown {
  if (typeof value === 'boolean') return Number(value);
  return typeof value === 'string' && /^-?\d+$/.test(value) ? Number(value) : value;
}
