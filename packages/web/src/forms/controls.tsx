import { DAY, disclosable, HOUR, MINUTE, parseDuration } from '@tocsin/model';
import { type ReactNode, useContext } from 'react';
import type { Plain } from '../data/shapes.ts';
import { dateAndTime } from '../data/time.ts';
import { type Depending, type Editing, type FormField, numbered, type Options, type Traits } from './field.ts';
import { EditedObject } from './form.tsx';

export type Maker<Rest extends unknown[] = []> = (
  path: string,
  label: string,
  ...rest: [...Rest, traits?: Traits]
) => FormField;

const textOf = (value: unknown): string => (value as string | undefined) ?? '';

const MOST_LINES = 24;

function input(attributes: object): Maker {
  return (path, label, traits) => ({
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
    ...traits,
  });
}

export const text = input({ autoComplete: 'off' });
export const code = input({ className: 'code', spellCheck: false, autoComplete: 'off', autoCapitalize: 'none' });

function SecretInput({ value, onChange, label }: Editing): ReactNode {
  const isKept = !useContext(EditedObject).isNew && value === undefined;
  return (
    <input
      aria-label={label}
      type={value && disclosable(value as string) ? 'text' : 'password'}
      autoComplete="new-password"
      placeholder={isKept ? '(unchanged)' : ''}
      value={textOf(value)}
      onChange={({ target }) => onChange(target.value)}
    />
  );
}

/** The server shows it only if it is a macro, so it is sent only if something is typed. */
export const secret: Maker = (path, label, traits) => ({
  path,
  label,
  control: (editing) => <SecretInput {...editing} />,
  ...traits,
});

export const lines: Maker<[rows: number]> = (path, label, rows, traits) => ({
  path,
  label,
  isWide: true,
  control: ({ value, onChange }) => (
    <textarea
      aria-label={label}
      rows={Math.max(rows, Math.min(MOST_LINES, textOf(value).split('\n').length))}
      spellCheck={false}
      value={textOf(value)}
      onChange={({ target }) => onChange(target.value)}
    />
  ),
  ...traits,
});

export function Select({ value, onChange, label, options }: Editing & { options: Options }): ReactNode {
  // A stored value that is not on offer must not look like the first that is.
  const stray = options.some(([each]) => each === value) ? [] : [[textOf(value), textOf(value)]];
  return (
    <select aria-label={label} value={textOf(value)} onChange={({ target }) => onChange(target.value)}>
      {[...options, ...stray].map(([each, name]) => (
        <option key={each} value={each}>
          {name}
        </option>
      ))}
    </select>
  );
}

export const choice: Maker<[options: Options | Depending<Options>]> = (path, label, options, traits) => {
  const offered: Depending<Options> = typeof options === 'function' ? options : () => options;
  return {
    path,
    label,
    initial: (values: Plain, parent: Plain) => offered(values, parent)[0]?.[0],
    control: (editing) => <Select {...editing} options={offered(editing.values, editing.parent)} />,
    ...traits,
  };
};

export const yesOrNo: Maker = (path, label, traits) => choice(path, label, numbered(['No', 'Yes']), traits);

/** A number with a bit for each name. */
export const bits: Maker<[names: readonly string[]]> = (path, label, names, traits) => ({
  path,
  label,
  isWide: true,
  control: ({ value, onChange }) => (
    <div className="row" role="group" aria-label={label}>
      {names.map((name, bit) => (
        <label key={name} className="check">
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
  ...traits,
});

/** Unix seconds, shown in the browser's time zone. */
export const moment: Maker = (path, label, traits) => ({
  path,
  label,
  control: ({ value, onChange }) => (
    <input
      type="datetime-local"
      aria-label={label}
      defaultValue={Number(value) > 0 ? dateAndTime(Number(value)).replace(' ', 'T').slice(0, 16) : ''}
      onChange={({ target }) => onChange(String(Date.parse(target.value) / 1000 || 0))}
    />
  ),
  ...traits,
});

/** Seconds after midnight. */
export const timeOfDay: Maker = (path, label, traits) => ({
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
  ...traits,
});

/** Seconds, written as in `2h`. */
export const seconds: Maker = (path, label, traits) => ({
  path,
  label,
  control({ value, onChange }) {
    const [unit, size] = Object.entries({ d: DAY, h: HOUR, m: MINUTE }).find(
      ([, each]) => Number(value) % each === 0,
    ) ?? ['s', 1];
    return (
      <input
        aria-label={label}
        defaultValue={`${Number(value) / size}${unit}`}
        onChange={({ target }) => onChange(String(parseDuration(target.value) ?? target.value))}
      />
    );
  },
  ...traits,
});
