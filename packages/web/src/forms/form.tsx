import { createContext, type ReactNode, useEffect, useRef } from 'react';
import { ErrorMessage } from '../components/page.tsx';
import type { ApiObject } from '../data/api-types.ts';
import { capitalise } from '../data/text.ts';
import { applyEdit, type FormField, valueAt, visibleFields } from './field.ts';

/** What the controls need to know about the object being edited. */
export const EditorContext = createContext({ isNew: false, hostid: '', ruleid: '' });

interface FieldsProps {
  readonly fields: readonly FormField[];
  readonly values: ApiObject;
  readonly onChange: (values: ApiObject) => void;
  readonly parent?: ApiObject;
  readonly isLocked?: (field: FormField) => boolean;
  /** Error messages by field path. */
  readonly errors?: Readonly<Record<string, string>>;
}

export function FormFields({ fields, values, onChange, parent = {}, isLocked, errors }: FieldsProps): ReactNode {
  return (
    <div className="fields">
      {visibleFields(fields, values, parent).map((field) => {
        const { path, label, control, hint, isWide } = field;
        const change = (value: unknown): void => onChange(applyEdit(fields, field, { value, values, parent }));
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
            <ErrorMessage error={errors?.[path]} />
          </fieldset>
        );
      })}
    </div>
  );
}

interface FormProps extends Omit<FieldsProps, 'errors' | 'parent'> {
  readonly onSave: () => void;
  readonly isSaving: boolean;
  readonly error: Error | null;
  /** Shown next to the Save button. */
  readonly children?: ReactNode;
}

/** Fields with a Save button. An API error that names a field is shown at that field. */
export function Form({ onSave, isSaving, error, children, ...props }: FormProps): ReactNode {
  const errors = findFieldError(error?.message, visibleFields(props.fields, props.values));
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => {
    form.current!.querySelector('[role=alert]')?.scrollIntoView({ block: 'center' });
  }, [error]);
  return (
    <form
      ref={form}
      className="card"
      onSubmit={(event) => {
        event.preventDefault();
        onSave();
      }}
    >
      <FormFields {...props} errors={errors} />
      <ErrorMessage
        error={errors ? 'Not saved. See the error at the field.' : error?.message.replace(/^\/1: /, 'Not saved: ')}
      />
      <div className="row form-actions">
        <button className="primary" disabled={isSaving}>
          Save
        </button>
        {children}
      </div>
    </form>
  );
}

/** Maps an API error such as `/1/tags/2/tag: …` to the visible field that it names, if there is one. */
function findFieldError(error: string | undefined, fields: readonly FormField[]): Record<string, string> | undefined {
  const located = error?.replace(/^\/1: the field "(\w+)" is required$/, '/1/$1: is required') ?? '';
  const [, path, reason] = /^(?:\/1)?\/(\S+): (.*)$/s.exec(located) ?? [];
  const dotted = `${path?.replaceAll('/', '.')}.`;
  const field = fields.find((candidate) => dotted.startsWith(`${candidate.path}.`));
  if (!field) return undefined;
  const inner = dotted
    .slice(field.path.length + 1, -1)
    .replace(/^\d+/, 'Row $&')
    .replaceAll('.', ', ');
  return { [field.path]: inner ? `${inner}: ${reason}` : capitalise(reason!) };
}
