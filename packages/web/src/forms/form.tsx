import { createContext, type ReactNode, useEffect, useRef } from 'react';
import type { Task } from '../data/query.ts';
import type { Plain } from '../data/shapes.ts';
import { Failure } from '../parts/page.tsx';
import { capitalised } from '../parts/words.ts';
import { edited, type FormField, shownFields, valueAt } from './field.ts';

/** What a form edits, as far as its controls need to know. */
export const EditedObject = createContext({ isNew: false, hostid: '', ruleid: '' });

interface FieldsProps {
  readonly fields: readonly FormField[];
  readonly values: Plain;
  readonly onChange: (values: Plain) => void;
  readonly parent?: Plain;
  readonly isLocked?: (field: FormField) => boolean;
  /** By the path of a field. */
  readonly errors?: Readonly<Record<string, string>>;
}

export function FormFields({ fields, values, onChange, parent = {}, isLocked, errors }: FieldsProps): ReactNode {
  return (
    <div className="fields">
      {shownFields(fields, values, parent).map((field) => {
        const { path, label, control, hint, isWide } = field;
        const change = (value: unknown): void => onChange(edited(fields, field, { value, values, parent }));
        return (
          <fieldset
            key={fields.indexOf(field)}
            className={isWide ? 'field wide' : 'field'}
            disabled={isLocked?.(field)}
            role="none"
          >
            <span aria-hidden>{label}</span>
            {control({ label, values, parent, value: valueAt(values, path), onChange: change })}
            {hint && <small>{hint}</small>}
            <Failure error={errors?.[path]} />
          </fieldset>
        );
      })}
    </div>
  );
}

interface FormProps<Saved> extends Omit<FieldsProps, 'errors' | 'parent'> {
  readonly task: Task<Saved>;
  readonly save: () => Promise<Saved>;
  /** What stands beside the button that saves. */
  readonly children?: ReactNode;
}

export function Form<Saved>({ task, save, children, ...props }: FormProps<Saved>): ReactNode {
  const errors = placeError(task.error, shownFields(props.fields, props.values));
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => void form.current!.querySelector('[role=alert]')?.scrollIntoView({ block: 'center' }), [task.error]);
  return (
    <form ref={form} className="card" onSubmit={(event) => (event.preventDefault(), task.run(save))}>
      <FormFields {...props} errors={errors} />
      <Failure
        error={
          errors
            ? 'It was not saved. The reason is beside the field.'
            : task.error?.replace(/^\/1: /, 'It was not saved: ')
        }
      />
      <div className="row form-actions">
        <button className="primary" disabled={task.isBusy}>
          Save
        </button>
        {children}
      </div>
    </form>
  );
}

/** An error of the API such as `/1/tags/2/tag: …` belongs to the field that it names, if the form shows that. */
function placeError(error: string | undefined, fields: readonly FormField[]): Record<string, string> | undefined {
  const located = error?.replace(/^\/1: the field "(\w+)" is required$/, '/1/$1: is required') ?? '';
  const [, path, reason] = /^(?:\/1)?\/(\S+): (.*)$/s.exec(located) ?? [];
  const dotted = `${path?.replaceAll('/', '.')}.`;
  const field = fields.find((each) => dotted.startsWith(`${each.path}.`));
  if (!field) return undefined;
  const inner = dotted
    .slice(field.path.length + 1, -1)
    .replace(/^\d+/, 'Row $&')
    .replaceAll('.', ', ');
  return { [field.path]: inner ? `${inner}: ${reason}` : capitalised(reason!) };
}
