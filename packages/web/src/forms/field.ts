import type { ReactNode } from 'react';
import type { ApiObject } from '../data/api-types.ts';
import { humanise } from '../data/text.ts';

export type SelectOptions = readonly (readonly [value: string, label: string])[];

/** Computed from the object or row that holds a field. For a row, `parent` is the object that holds the list. */
export type FromValues<T> = (values: ApiObject, parent: ApiObject) => T;

export interface ControlProps {
  readonly value: unknown;
  readonly onChange: (value: unknown) => void;
  readonly label: string;
  readonly values: ApiObject;
  readonly parent: ApiObject;
}

export interface FieldOptions {
  /** The value for a new object, or a function that computes it from the same arguments as `when`. */
  readonly initial?: unknown;
  readonly hint?: string;
  readonly isWide?: boolean;
  /** The field is visible only while this returns true. */
  readonly when?: FromValues<boolean>;
  /** Other values to set when this field changes. A field set to undefined gets its initial value again. */
  readonly alsoSets?: (value: string) => ApiObject;
}

/** One field of a form. Its value has the same format as in the API. */
export interface FormField extends FieldOptions {
  /** Dotted for a value inside an object or a list, as in `filter.evaltype`. */
  readonly path: string;
  readonly label: string;
  readonly control: (props: ControlProps) => ReactNode;
}

/** The top-level property of the API object that holds the field. */
export const rootKeyOf = ({ path }: FormField): string => path.split('.')[0]!;

/** Sets the fields to undefined, for use in `alsoSets`. */
export const clearFields = (fields: readonly FormField[]): ApiObject =>
  Object.fromEntries(fields.map((field) => [rootKeyOf(field), undefined]));

export function valueAt(values: unknown, path: string): unknown {
  return path.split('.').reduce((inner, name) => (inner as ApiObject | undefined)?.[name], values);
}

function withValue(values: unknown, path: string, value: unknown): ApiObject {
  const [name, ...rest] = path.split('.') as [string, ...string[]];
  const inner = rest.length === 0 ? value : withValue((values as ApiObject | undefined)?.[name], rest.join('.'), value);
  return Object.assign(/^\d+$/.test(name) ? [] : {}, values, { [name]: inner }) as ApiObject;
}

export const visibleFields = (fields: readonly FormField[], values: ApiObject, parent: ApiObject = {}): FormField[] =>
  fields.filter(({ when }) => when?.(values, parent) ?? true);

/** Gives each visible field without a value its initial value. That may make later fields visible. */
export function withInitialValues(fields: readonly FormField[], values: ApiObject, parent: ApiObject = {}): ApiObject {
  let result = values;
  for (const { path, initial, when } of fields) {
    if (initial === undefined || valueAt(result, path) !== undefined) continue;
    if (when && !when(result, parent)) continue;
    result = withValue(result, path, typeof initial === 'function' ? initial(result, parent) : initial);
  }
  return result;
}

/** Applies a change of one field. Fields that were already visible without a value stay as they were stored. */
export function applyEdit(
  fields: readonly FormField[],
  { path, alsoSets }: FormField,
  { value, values, parent }: Pick<ControlProps, 'value' | 'values' | 'parent'>,
): ApiObject {
  const visible = visibleFields(fields, values, parent);
  const implied = alsoSets?.(value as string) ?? {};
  const toInitialise = fields.filter((other) => !visible.includes(other) || rootKeyOf(other) in implied);
  return withInitialValues(toInitialise, { ...withValue(values, path, value), ...implied }, parent);
}

/** Wraps a field whose value is stored in a different format than its control uses. */
export function withConversion<Stored, Displayed>(
  field: FormField,
  toControl: (stored: Stored | undefined) => Displayed,
  toStored: (displayed: Displayed, before: Stored | undefined) => Stored | undefined,
): FormField {
  return {
    ...field,
    initial: undefined,
    control: ({ value, onChange, ...rest }) =>
      field.control({
        ...rest,
        value: toControl(value as Stored),
        onChange: (displayed) => onChange(toStored(displayed as Displayed, value as Stored)),
      }),
  };
}

/** Returns a predicate: whether the field at `path` has one of these values. */
export const fieldIs =
  (path: string, ...codes: readonly (string | number)[]) =>
  (values: ApiObject): boolean =>
    codes.map(String).includes(String(valueAt(values, path)));

export const fieldIsNot =
  (...test: Parameters<typeof fieldIs>) =>
  (values: ApiObject): boolean =>
    !fieldIs(...test)(values);

/** Options from one of the model's enums, labelled after its keys. */
export const enumOptions = (codes: Readonly<Record<string, number>>): SelectOptions =>
  Object.entries(codes).map(([name, code]) => [String(code), humanise(name)]);

/** The options with the given codes, in the given order. */
export const pickOptions = (options: SelectOptions, codes: readonly number[]): SelectOptions =>
  codes.map((code) => [String(code), findLabel(options, String(code))]);

/** Options whose codes count up from `first`. */
export const indexedOptions = (labels: readonly string[], first = 0): SelectOptions =>
  labels.map((label, index) => [String(first + index), label]);

export const findLabel = (options: SelectOptions, value: unknown): string =>
  options.find(([code]) => code === value)?.[1] ?? String(value);
