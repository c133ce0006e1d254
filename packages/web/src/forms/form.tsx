import { type ReactNode, useState } from 'react';
import type { Plain } from '../data/shapes.ts';
import { Failure } from '../parts/page.tsx';
import { capitalised } from '../parts/words.ts';
import { completed, type Editing, type FormField, shownFields, valueAt, withValue } from './field.ts';

interface FieldsProps {
  readonly fields: readonly FormField[];
  readonly values: Plain;
  readonly onChange: (values: Plain) => void;
  readonly whole?: Plain;
  /** By the path of a field. */
  readonly errors?: Readonly<Record<string, string>>;
}

export function FormFields({ fields, values, onChange, whole = values, errors }: FieldsProps): ReactNode {
  return (
    <div className="fields">
      {shownFields(fields, values).map(({ path, label, control, hint, isWide }) => (
        <div key={`${path} ${label}`} className={isWide ? 'field wide' : 'field'}>
          <span aria-hidden>{label}</span>
          {control({
            label,
            whole,
            value: valueAt(values, path),
            onChange: (value) => onChange(completed(fields, withValue(values, path, value))),
          })}
          {hint && <small>{hint}</small>}
          <Failure error={errors?.[path]} />
        </div>
      ))}
    </div>
  );
}

export function Rows({
  value = [],
  onChange,
  label,
  whole,
  noun,
  fields,
}: Editing & { noun: string; fields: readonly FormField[] }): ReactNode {
  const all = value as Plain[];
  // Some controls keep what is typed into them, so they must start afresh when rows change places.
  const [arrangement, setArrangement] = useState(0);
  const rearrange = (next: Plain[]): void => (setArrangement(arrangement + 1), onChange(next));
  return (
    <div className="rows" role="group" aria-label={label}>
      {all.map((row, place) => (
        <div
          key={`${arrangement} ${place}`}
          className="entry"
          role="group"
          aria-label={`${capitalised(noun)} ${place + 1}`}
        >
          <FormFields
            fields={fields}
            values={row}
            whole={whole}
            onChange={(changed) => onChange(all.with(place, changed))}
          />
          <div className="row">
            <button
              type="button"
              className="quiet"
              aria-label={`Move ${noun} ${place + 1} up`}
              disabled={place === 0}
              onClick={() => rearrange(all.toSpliced(place - 1, 2, row, all[place - 1]!))}
            >
              ↑
            </button>
            <button
              type="button"
              className="quiet"
              aria-label={`Remove ${noun} ${place + 1}`}
              onClick={() => rearrange(all.toSpliced(place, 1))}
            >
              ×
            </button>
          </div>
        </div>
      ))}
      <button type="button" className="add" onClick={() => onChange([...all, completed(fields, {})])}>
        Add {noun}
      </button>
    </div>
  );
}

/** An error of the API such as `/1/tags/2/tag: …` belongs to the field that it names, if the form shows that. */
export function placeError(
  error: string | undefined,
  fields: readonly FormField[],
): Record<string, string> | undefined {
  const [, path, reason] = /^(?:\/1)?\/(\S+): (.*)$/s.exec(error ?? '') ?? [];
  const dotted = `${path?.replaceAll('/', '.')}.`;
  const field = fields.find((each) => dotted.startsWith(`${each.path}.`));
  if (!field) return undefined;
  const inner = dotted
    .slice(field.path.length + 1, -1)
    .replace(/^\d+/, 'Row $&')
    .replaceAll('.', ', ');
  return { [field.path]: inner ? `${inner}: ${reason}` : capitalised(reason!) };
}
