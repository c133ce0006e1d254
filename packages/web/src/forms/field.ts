import type { ReactNode } from 'react';
import type { Plain } from '../data/shapes.ts';
import { inWords } from '../parts/words.ts';

export type Options = readonly (readonly [value: string, label: string])[];

/** Gets the object or the row that a field belongs to, and for a row what its list belongs to. */
export type Depending<T> = (values: Plain, parent: Plain) => T;

export interface Editing {
  readonly value: unknown;
  readonly onChange: (value: unknown) => void;
  readonly label: string;
  readonly values: Plain;
  readonly parent: Plain;
}

export interface Traits {
  /** A value, or a function as in `when`. */
  readonly initial?: unknown;
  readonly hint?: string;
  readonly isWide?: boolean;
  readonly when?: Depending<boolean>;
  /** What changes with it. Fields that this makes undefined start afresh. */
  readonly implies?: (value: string) => Plain;
}

/** One setting, in the form that the API has it in. */
export interface FormField extends Traits {
  /** With dots, for one inside an object or a list. */
  readonly path: string;
  readonly label: string;
  readonly control: (editing: Editing) => ReactNode;
}

/** The field of the API's object that holds it. */
export const rootOf = ({ path }: FormField): string => path.split('.')[0]!;

/** For `implies`. */
export const unset = (fields: readonly FormField[]): Plain =>
  Object.fromEntries(fields.map((each) => [rootOf(each), undefined]));

export function valueAt(values: unknown, path: string): unknown {
  return path.split('.').reduce((inner, name) => (inner as Plain | undefined)?.[name], values);
}

export function withValue(values: unknown, path: string, value: unknown): Plain {
  const [name, ...rest] = path.split('.') as [string, ...string[]];
  const inner = rest.length === 0 ? value : withValue((values as Plain | undefined)?.[name], rest.join('.'), value);
  return Object.assign(/^\d+$/.test(name) ? [] : {}, values, { [name]: inner }) as Plain;
}

export const shownFields = (fields: readonly FormField[], values: Plain, parent: Plain = {}): FormField[] =>
  fields.filter(({ when }) => when?.(values, parent) ?? true);

/** With the initial value of each field that shows and has none yet. One may bring another into view. */
export function completed(fields: readonly FormField[], values: Plain, parent: Plain = {}): Plain {
  return fields.reduce(
    (all, { path, initial, when }) =>
      initial !== undefined && valueAt(all, path) === undefined && (when?.(all, parent) ?? true)
        ? withValue(all, path, typeof initial === 'function' ? initial(all, parent) : initial)
        : all,
    values,
  );
}

/** After a change of one field. Another that was showing without a value stays so, as it was stored. */
export function edited(
  fields: readonly FormField[],
  { path, implies }: FormField,
  { value, values, parent }: Pick<Editing, 'value' | 'values' | 'parent'>,
): Plain {
  const [shown, implied] = [shownFields(fields, values, parent), implies?.(value as string) ?? {}];
  const fresh = fields.filter((each) => !shown.includes(each) || rootOf(each) in implied);
  return completed(fresh, { ...withValue(values, path, value), ...implied }, parent);
}

/** For a value that is stored in another form than its control has. */
export function converted<Stored, Shown>(
  field: FormField,
  show: (stored: Stored | undefined) => Shown,
  store: (shown: Shown, before: Stored | undefined) => Stored | undefined,
): FormField {
  return {
    ...field,
    initial: undefined,
    control: ({ value, onChange, ...rest }) =>
      field.control({
        ...rest,
        value: show(value as Stored),
        onChange: (shown) => onChange(store(shown as Shown, value as Stored)),
      }),
  };
}

/** Holds if a field has one of these values. */
export const is =
  (path: string, ...codes: readonly (string | number)[]) =>
  (values: Plain): boolean =>
    codes.map(String).includes(String(valueAt(values, path)));

export const isNot =
  (...test: Parameters<typeof is>) =>
  (values: Plain): boolean =>
    !is(...test)(values);

/** From one of the model's tables of codes. */
export const optionsOf = (codes: Readonly<Record<string, number>>): Options =>
  Object.entries(codes).map(([name, code]) => [String(code), inWords(name)]);

/** Those of the options whose codes are given, in the order given. */
export const among = (options: Options, codes: readonly number[]): Options =>
  codes.map((code) => [String(code), labelIn(options, String(code))]);

export const numbered = (labels: readonly string[], first = 0): Options =>
  labels.map((label, place) => [String(first + place), label]);

export const labelIn = (options: Options, value: unknown): string =>
  options.find(([code]) => code === value)?.[1] ?? String(value);
