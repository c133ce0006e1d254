import { DAY, HOUR, MINUTE, parseDuration } from '@tocsin/model';
import { type Choice, type Referable, REFERENCES, suggest } from '../data/references.ts';
import type { Plain } from '../data/shapes.ts';
import { dateAndTime } from '../data/time.ts';
import { Picker } from '../parts/filters.tsx';
import { type FormField, numbered, type Options, type Traits } from './field.ts';
import { Rows } from './form.tsx';

type Maker<Rest extends unknown[] = []> = (
  path: string,
  label: string,
  ...rest: [...Rest, traits?: Traits]
) => FormField;

const textOf = (value: unknown): string =>
  Array.isArray(value) ? value.join(', ') : ((value as string | undefined) ?? '');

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
/** The server never shows it, so it is sent only if something is typed. */
export const secret = input({ type: 'password', autoComplete: 'new-password', placeholder: '(not shown)' });

export const lines: Maker<[rows: number]> = (path, label, rows, traits) => ({
  path,
  label,
  isWide: true,
  control: ({ value, onChange }) => (
    <textarea
      aria-label={label}
      rows={rows}
      spellCheck={false}
      value={textOf(value)}
      onChange={({ target }) => onChange(target.value)}
    />
  ),
  ...traits,
});

export const choice: Maker<[options: Options]> = (path, label, options, traits) => ({
  path,
  label,
  initial: options[0]![0],
  control: ({ value, onChange }) => (
    <select aria-label={label} value={textOf(value)} onChange={({ target }) => onChange(target.value)}>
      {[...options, ...(options.some(([each]) => each === value) ? [] : [[textOf(value), textOf(value)]])].map(
        ([each, name]) => (
          <option key={each} value={each}>
            {name}
          </option>
        ),
      )}
    </select>
  ),
  ...traits,
});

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

/** Items and value maps are those of the form's own host. */
const finder =
  (kind: Referable, { hostid }: Plain) =>
  (typed: string): Promise<Choice[]> =>
    suggest(kind, typed, kind === 'item' || kind === 'valuemap' ? { hostids: hostid } : {});

export const one: Maker<[kind: Referable]> = (path, label, kind, traits) => ({
  path,
  label,
  control: ({ value, onChange, whole }) => (
    <Picker
      label={label}
      kind={kind}
      isSingle
      placeholder="Choose…"
      find={finder(kind, whole)}
      ids={Number(value) > 0 ? [value as string] : []}
      onChange={([id = '0']) => onChange(id)}
    />
  ),
  ...traits,
});

export const many: Maker<[kind: Referable]> = (path, label, kind, traits) => ({
  path,
  label,
  isWide: true,
  control({ value = [], onChange, whole }) {
    const [idName] = REFERENCES[kind];
    const ids = (value as Record<string, string>[]).map((each) => each[idName]!);
    return (
      <Picker
        label={label}
        kind={kind}
        placeholder="Choose…"
        find={finder(kind, whole)}
        ids={ids}
        onChange={(all) => onChange(all.map((id) => ({ [idName]: id })))}
      />
    );
  },
  ...traits,
});

export const rows: Maker<[noun: string, fields: readonly FormField[]]> = (path, label, noun, fields, traits) => ({
  path,
  label,
  isWide: true,
  control: (editing) => <Rows {...editing} noun={noun} fields={fields} />,
  ...traits,
});
