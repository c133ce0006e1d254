import { DAY, HOUR, ifMacroOrEmpty, MINUTE, parseDuration } from '@tocsin/model';
import { type ReactNode, useContext } from 'react';
import type { ApiObject } from '../data/api-types.ts';
import { formatDateTime } from '../data/time.ts';
import {
  type ControlProps,
  type FieldOptions,
  type FormField,
  type FromValues,
  indexedOptions,
  type SelectOptions,
} from './field.ts';
import { EditorContext } from './form.tsx';

export type FieldFactory<Rest extends unknown[] = []> = (
  path: string,
  label: string,
  ...rest: [...Rest, fieldOptions?: FieldOptions]
) => FormField;

const textOf = (value: unknown): string => (value as string | undefined) ?? '';

const MAX_TEXT_AREA_ROWS = 24;

function inputFactory(attributes: object): FieldFactory {
  return (path, label, fieldOptions) => ({
    path,
    label,
    control: ({ value, onChange }) => (
      <input
        aria-label={label}
        value={textOf(value)}
        onChange={({ target }) => onChange(target.value)}
        {...attributes}
      />
    ),
    ...fieldOptions,
  });
}

export const textField = inputFactory({ autoComplete: 'off' });
/** A text field in a monospace font, without spell checking. */
export const codeField = inputFactory({
  className: 'code',
  spellCheck: false,
  autoComplete: 'off',
  autoCapitalize: 'none',
});

function SecretInput({ value, onChange, label }: ControlProps): ReactNode {
  const isUnchanged = !useContext(EditorContext).isNew && value === undefined;
  return (
    <input
      aria-label={label}
      type={value && ifMacroOrEmpty(value as string) ? 'text' : 'password'}
      autoComplete="new-password"
      placeholder={isUnchanged ? '(unchanged)' : ''}
      value={textOf(value)}
      onChange={({ target }) => onChange(target.value)}
    />
  );
}

/** The API returns a secret only if it is a macro, so the form sends it only if the user types a new one. */
export const secretField: FieldFactory = (path, label, fieldOptions) => ({
  path,
  label,
  control: (props) => <SecretInput {...props} />,
  ...fieldOptions,
});

export const textAreaField: FieldFactory<[rows: number]> = (path, label, rows, fieldOptions) => ({
  path,
  label,
  isWide: true,
  control: ({ value, onChange }) => (
    <textarea
      aria-label={label}
      rows={Math.max(rows, Math.min(MAX_TEXT_AREA_ROWS, textOf(value).split('\n').length))}
      spellCheck={false}
      value={textOf(value)}
      onChange={({ target }) => onChange(target.value)}
    />
  ),
  ...fieldOptions,
});

export function Select({ value, onChange, label, options }: ControlProps & { options: SelectOptions }): ReactNode {
  // A stored value that is not among the options gets its own, or the first option would seem selected.
  const unlisted = options.some(([optionValue]) => optionValue === value) ? [] : [[textOf(value), textOf(value)]];
  return (
    <select aria-label={label} value={textOf(value)} onChange={({ target }) => onChange(target.value)}>
      {[...options, ...unlisted].map(([optionValue, name]) => (
        <option key={optionValue} value={optionValue}>
          {name}
        </option>
      ))}
    </select>
  );
}

export const selectField: FieldFactory<[options: SelectOptions | FromValues<SelectOptions>]> = (
  path,
  label,
  options,
  fieldOptions,
) => {
  const optionsFor: FromValues<SelectOptions> = typeof options === 'function' ? options : () => options;
  return {
    path,
    label,
    initial: (values: ApiObject, parent: ApiObject) => optionsFor(values, parent)[0]?.[0],
    control: (props) => <Select {...props} options={optionsFor(props.values, props.parent)} />,
    ...fieldOptions,
  };
};

export const yesNoField: FieldFactory = (path, label, fieldOptions) =>
  selectField(path, label, indexedOptions(['No', 'Yes']), fieldOptions);

/** One checkbox per name. The value is a bit mask, with the first name as the lowest bit. */
export const bitmaskField: FieldFactory<[names: readonly string[]]> = (path, label, names, fieldOptions) => ({
  path,
  label,
  isWide: true,
  control: ({ value, onChange }) => (
    <div className="row" role="group" aria-label={label}>
      {names.map((name, bit) => (
        <label key={name} className="checkbox">
          <input
            type="checkbox"
            checked={(Number(value) & (1 << bit)) !== 0}
            onChange={() => onChange(String(Number(value) ^ (1 << bit)))}
          />
          {name}
        </label>
      ))}
    </div>
  ),
  ...fieldOptions,
});

/** Unix seconds, shown in the browser's time zone. */
export const dateTimeField: FieldFactory = (path, label, fieldOptions) => ({
  path,
  label,
  control: ({ value, onChange }) => (
    <input
      type="datetime-local"
      aria-label={label}
      defaultValue={Number(value) > 0 ? formatDateTime(Number(value)).replace(' ', 'T').slice(0, 16) : ''}
      onChange={({ target }) => onChange(String(Date.parse(target.value) / 1000 || 0))}
    />
  ),
  ...fieldOptions,
});

/** Seconds after midnight. */
export const timeField: FieldFactory = (path, label, fieldOptions) => ({
  path,
  label,
  control: ({ value, onChange }) => (
    <input
      type="time"
      aria-label={label}
      defaultValue={new Date(Number(value) * 1000).toISOString().slice(11, 16)}
      onChange={({ target }) => onChange(String(target.valueAsNumber / 1000 || 0))}
    />
  ),
  ...fieldOptions,
});

/** Seconds, written as in `2h`. */
export const durationField: FieldFactory = (path, label, fieldOptions) => ({
  path,
  label,
  control({ value, onChange }) {
    const [unit, size] = Object.entries({ d: DAY, h: HOUR, m: MINUTE }).find(
      ([, unitSeconds]) => Number(value) % unitSeconds === 0,
    ) ?? ['s', 1];
    return (
      <input
        aria-label={label}
        defaultValue={`${Number(value) / size}${unit}`}
        onChange={({ target }) => onChange(String(parseDuration(target.value) ?? target.value))}
      />
    );
  },
  ...fieldOptions,
});
