import type { ReactNode } from 'react';
import type { Plain } from '../data/shapes.ts';
import { inWords } from '../parts/words.ts';

export type Options = readonly (readonly [value: string, label: string])[];

export interface Editing {
  readonly value: unknown;
  readonly onChange: (value: unknown) => void;
  readonly label: string;
  /** The whole object that the form edits. */
  readonly whole: Plain;
}

/** One setting, in the form that the API has it in. */
export interface FormField {
  /** With dots, for one inside an object or a list. */
  readonly path: string;
  readonly label: string;
  readonly control: (editing: Editing) => ReactNode;
  readonly initial?: unknown;
  readonly hint?: string;
  readonly isWide?: boolean;
  /** Gets the object, or the row of a list, that it belongs to. */
  readonly when?: (values: Plain) => boolean;
  /** Of a list: the fields of each row. */
  readonly fields?: readonly FormField[];
}

export type Traits = Partial<Pick<FormField, 'initial' | 'hint' | 'isWide' | 'when'>>;

export function valueAt(values: unknown, path: string): unknown {
  return path.split('.').reduce((inner, name) => (inner as Plain | undefined)?.[name], values);
}

export function withValue(values: unknown, path: string, value: unknown): Plain {
  const [name, ...rest] = path.split('.') as [string, ...string[]];
  const inner = rest.length === 0 ? value : withValue((values as Plain | undefined)?.[name], rest.join('.'), value);
  return Object.assign(/^\d+$/.test(name) ? [] : {}, values, { [name]: inner }) as Plain;
}

export const shownFields = (fields: readonly FormField[], values: Plain): FormField[] =>
  fields.filter(({ when }) => when?.(values) ?? true);

/** With the initial value of each field that shows and has none yet. One may bring another into view. */
export function completed(fields: readonly FormField[], values: Plain): Plain {
  return fields.reduce(
    (all, { path, initial, when }) =>
      initial !== undefined && valueAt(all, path) === undefined && (when?.(all) ?? true)
        ? withValue(all, path, initial)
        : all,
    values,
  );
}

/** Holds if a field has one of these values. */
export const is =
  (path: string, ...codes: readonly (string | number)[]) =>
  (values: Plain): boolean =>
    codes.map(String).includes(String(valueAt(values, path)));

/** From one of the model's tables of codes. */
export const optionsOf = (codes: Readonly<Record<string, number>>): Options =>
  Object.entries(codes).map(([name, code]) => [String(code), inWords(name)]);

export const numbered = (labels: readonly string[], first = 0): Options =>
  labels.map((label, place) => [String(first + place), label]);

export const labelIn = (options: Options, value: unknown): string =>
  options.find(([code]) => code === value)?.[1] ?? String(value);
