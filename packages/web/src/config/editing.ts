import { entities, type Entity, isDiscovered } from '@tocsin/model';
import { call, getOne } from '../data/api.ts';
import type { Plain, Texts } from '../data/shapes.ts';
import { completed, type FormField, rootOf, shownFields } from '../forms/field.ts';
import type { Subject } from './subject.ts';

// Between a subject's form and the API.

/** Empty where there is none. */
export type Ownership = Texts<'hostid' | 'ruleid'>;

const entityOf = ({ kind }: Subject): Entity => entities[kind];

export async function readValues(subject: Subject, id: string): Promise<Plain> {
  const { object, idName, noun, params, read = (row) => row } = subject;
  return read(await getOne(object, { ...params, [`${idName}s`]: id, editable: true }, noun));
}

/** The model's defaults, except where the form names a better value to start from. */
export function newValues(subject: Subject): Plain {
  const defaults = Object.entries(entityOf(subject).defaults).filter(
    ([field, value]) =>
      typeof value !== 'object' &&
      subject.fields.some(({ path, initial }) => path === field && typeof initial !== 'string'),
  );
  return completed(
    subject.fields,
    Object.fromEntries(defaults.map(([field, value]) => [field, String(value as string)])),
  );
}

/** Only what has been edited, so that nothing which the form does not show, or may not see, is touched. */
function changesOf({ fields, write = (values) => values }: Subject, before: Plain, values: Plain): Plain {
  const shown = new Set(shownFields(fields, values).map(rootOf));
  return Object.fromEntries(
    Object.entries(write(values)).filter(([field]) => shown.has(field) && values[field] !== before[field]),
  );
}

/** Returns its id. */
export async function create(subject: Subject, values: Plain, place: Ownership): Promise<string> {
  const { object, suffix = '' } = subject;
  const owners = Object.entries(place).filter(([field, id]) => id !== '' && field in entityOf(subject).fields);
  const input = { ...changesOf(subject, {}, values), ...Object.fromEntries(owners) };
  return Object.values(await call<Record<string, string[]>>(`${object}.create${suffix}`, input))[0]![0]!;
}

export function update(subject: Subject, id: string, before: Plain, values: Plain): Promise<unknown> {
  const { object, idName, suffix = '' } = subject;
  return call(`${object}.update${suffix}`, { ...changesOf(subject, before, values), [idName]: id });
}

/** Where an object comes from, if it was not made where it is. */
export function originOf(subject: Subject, { flags, templateid }: Plain): 'discovered' | 'inherited' | undefined {
  if (isDiscovered({ flags: Number(flags) })) return 'discovered';
  return entityOf(subject).traits.inherits && Number(templateid) > 0 ? 'inherited' : undefined;
}

/** Whether the server would ignore or refuse a change of this field of a saved object. */
export function isLockedIn(subject: Subject, saved: Plain, field: FormField): boolean {
  const [{ fields, traits }, name] = [entityOf(subject), rootOf(field)];
  const origin = traits.inherits && originOf(subject, saved);
  if (origin === 'discovered') return name !== 'status';
  return origin === 'inherited' ? !fields[name]?.overridable : fields[name]?.fixed === true;
}
