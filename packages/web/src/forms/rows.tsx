import { type ReactNode, useState } from 'react';
import type { Plain } from '../data/shapes.ts';
import { capitalised } from '../parts/words.ts';
import { completed, type Editing, type FormField, type Traits } from './field.ts';
import { FormFields } from './form.tsx';

interface RowTraits extends Traits {
  /** Lets rows change places. */
  readonly isOrdered?: boolean;
  /** What a new row has besides the initial values of its fields. */
  readonly fresh?: (others: readonly Plain[]) => Plain;
}

export function rows(
  path: string,
  label: string,
  noun: string,
  fields: readonly FormField[],
  { isOrdered, fresh, ...traits }: RowTraits = {},
): FormField {
  return {
    path,
    label,
    isWide: true,
    control: (editing) => <Rows {...editing} noun={noun} fields={fields} isOrdered={isOrdered} fresh={fresh} />,
    ...traits,
  };
}

interface RowsProps extends Editing, RowTraits {
  readonly noun: string;
  readonly fields: readonly FormField[];
}

function Rows({ value = [], onChange, label, values, noun, fields, isOrdered, fresh }: RowsProps): ReactNode {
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
            parent={values}
            onChange={(changed) => onChange(all.with(place, changed))}
          />
          <div className="row">
            {isOrdered && (
              <button
                type="button"
                className="quiet"
                aria-label={`Move ${noun} ${place + 1} up`}
                disabled={place === 0}
                onClick={() => rearrange(all.toSpliced(place - 1, 2, row, all[place - 1]!))}
              >
                ↑
              </button>
            )}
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
      <button
        type="button"
        className="add"
        onClick={() => onChange([...all, completed(fields, fresh?.(all) ?? {}, values)])}
      >
        Add {noun}
      </button>
    </div>
  );
}
