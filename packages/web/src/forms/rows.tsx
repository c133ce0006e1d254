import { type ReactNode, useState } from 'react';
import type { ApiObject } from '../data/api-types.ts';
import { capitalise } from '../data/text.ts';
import { type ControlProps, type FieldOptions, type FormField, withInitialValues } from './field.ts';
import { FormFields } from './form.tsx';

interface RowsOptions extends FieldOptions {
  /** Lets the user reorder the rows. */
  readonly isOrdered?: boolean;
  /** Values for a new row, in addition to the initial values of its fields. */
  readonly newRow?: (others: readonly ApiObject[]) => ApiObject;
}

/** An editable list of objects, each a row with the same fields. */
export function rowsField(
  path: string,
  label: string,
  noun: string,
  fields: readonly FormField[],
  { isOrdered, newRow, ...fieldOptions }: RowsOptions = {},
): FormField {
  return {
    path,
    label,
    isWide: true,
    control: (props) => <Rows {...props} noun={noun} fields={fields} isOrdered={isOrdered} newRow={newRow} />,
    ...fieldOptions,
  };
}

interface RowsProps extends ControlProps, RowsOptions {
  readonly noun: string;
  readonly fields: readonly FormField[];
}

function Rows({ value = [], onChange, label, values, noun, fields, isOrdered, newRow }: RowsProps): ReactNode {
  const list = value as ApiObject[];
  // Some inputs are uncontrolled, so the rows are remounted, through their keys, when one is moved or removed.
  const [orderVersion, setOrderVersion] = useState(0);
  const rearrange = (next: ApiObject[]): void => {
    setOrderVersion(orderVersion + 1);
    onChange(next);
  };
  return (
    <div className="form-rows" role="group" aria-label={label}>
      {list.map((row, index) => (
        <div
          key={`${orderVersion} ${index}`}
          className="form-row"
          role="group"
          aria-label={`${capitalise(noun)} ${index + 1}`}
        >
          <FormFields
            fields={fields}
            values={row}
            parent={values}
            onChange={(changed) => onChange(list.with(index, changed))}
          />
          <div className="row">
            {isOrdered && (
              <button
                type="button"
                className="quiet"
                aria-label={`Move ${noun} ${index + 1} up`}
                disabled={index === 0}
                onClick={() => rearrange(list.toSpliced(index - 1, 2, row, list[index - 1]!))}
              >
                ↑
              </button>
            )}
            <button
              type="button"
              className="quiet"
              aria-label={`Remove ${noun} ${index + 1}`}
              onClick={() => rearrange(list.toSpliced(index, 1))}
            >
              ×
            </button>
          </div>
        </div>
      ))}
      <button
        type="button"
        className="add"
        onClick={() => onChange([...list, withInitialValues(fields, newRow?.(list) ?? {}, values)])}
      >
        Add {noun}
      </button>
    </div>
  );
}
