import { entities } from '@tocsin/model';
import { type ReactNode, useState } from 'react';
import { call, getOne } from '../data/api.ts';
import { useQuery, useTask } from '../data/query.ts';
import type { Plain } from '../data/shapes.ts';
import { completed, shownFields } from '../forms/field.ts';
import { FormFields, placeError } from '../forms/form.tsx';
import { Dialog, Failure, Loaded, Page } from '../parts/page.tsx';
import { Link, navigate, useFilters, withParams } from '../parts/router.tsx';
import { OwnerName, OwnerTabs } from './owner.tsx';
import { nameOf, type Subject } from './subject.ts';

interface EditorProps {
  readonly name: string;
  readonly subject: Subject;
  readonly id: string;
}

export function SubjectEditor(props: EditorProps): ReactNode {
  const [{ subject, id }, filters] = [props, useFilters()];
  const { object, idName, noun, kind, params, fields, owner, read = (row) => row } = subject;
  async function readValues(): Promise<Plain> {
    if (id !== 'new') return read(await getOne(object, { ...params, [`${idName}s`]: id, editable: true }, noun));
    const defaults = Object.entries(entities[kind].defaults).filter(
      ([field, value]) =>
        typeof value !== 'object' &&
        fields.some(({ path, initial }) => path === field && (initial === undefined || typeof value === 'number')),
    );
    const place = owner && { hostid: filters.text('hostid'), ruleid: filters.text('ruleid') };
    return completed(fields, {
      ...Object.fromEntries(defaults.map(([field, value]) => [field, String(value as string)])),
      ...place,
    });
  }
  return <Loaded query={useQuery(readValues, id, 'once')}>{(saved) => <Editor {...props} saved={saved} />}</Loaded>;
}

/** Only what has changed is sent, so that nothing which the form does not show, or may not see, is touched. */
function changesOf({ fields, write = (values) => values }: Subject, before: Plain | undefined, values: Plain): Plain {
  const [was, now] = [before && write(before), write(values)];
  const shown = new Set(shownFields(fields, values).map(({ path }) => path.split('.')[0]));
  const isWanted = (field: string): boolean => shown.has(field) || !(field in values);
  return Object.fromEntries(
    Object.entries(now).filter(
      ([field, value]) => isWanted(field) && JSON.stringify(value) !== JSON.stringify(was?.[field]),
    ),
  );
}

function Editor({ name, subject, id, saved }: EditorProps & { saved: Plain }): ReactNode {
  const { object, idName, noun, plural, fields, owner, tool, afterCreate, suffix = '' } = subject;
  const [[values, setValues], [isDeleting, setDeleting], task, filters] = [
    useState(saved),
    useState(false),
    useTask(),
    useFilters(),
  ];
  const isNew = id === 'new';
  const place = { hostid: owner ? (saved.hostid as string) : '', ruleid: filters.text('ruleid') };
  const list = subject.isUndeletable ? '/problems' : withParams(`/config/${name}`, place);
  const errors = placeError(task.error, shownFields(fields, values));
  const parts = {
    host: { hostid: id, ruleid: '' },
    template: { hostid: id, ruleid: '' },
    discoveryrule: { ...place, ruleid: id },
  }[object];

  async function save(): Promise<void> {
    const changed = changesOf(subject, isNew ? undefined : saved, values);
    if (!isNew) return call(`${object}.update${suffix}`, { ...changed, [idName]: id }).then(() => navigate(list));
    const ownership = owner &&
      subject.kind !== 'trigger' && { hostid: place.hostid, ruleid: place.ruleid || undefined };
    const [[made]] = Object.values(
      await call<Record<string, string[]>>(`${object}.create${suffix}`, { ...changed, ...ownership }),
    ) as [[string]];
    navigate(afterCreate?.(made) ?? list);
  }
  const remove = (): Promise<void> =>
    call(`${object}.delete${suffix}`, [id])
      .finally(() => setDeleting(false))
      .then(() => navigate(list));

  return (
    <Page
      title={isNew ? `New ${noun}` : nameOf(subject, saved)}
      above={
        <>
          {owner && (
            <>
              <OwnerName {...place} /> /{' '}
            </>
          )}
          {subject.isUndeletable ? plural : <Link to={list}>{plural}</Link>}
        </>
      }
    >
      {parts && !isNew && <OwnerTabs {...parts} current="Settings" />}
      {owner && Number(saved.templateid) > 0 && (
        <p className="prose">
          A template gives this {noun}. Here only its status, timing and the like can differ from the template's.
        </p>
      )}
      <Failure error={saved.error as string | undefined} />
      <form className="card" onSubmit={(event) => (event.preventDefault(), task.run(save))}>
        <FormFields fields={fields} values={values} onChange={setValues} errors={errors} />
        <Failure error={errors ? 'It was not saved. The reason is beside the field.' : task.error} />
        <div className="row form-actions">
          <button className="primary" disabled={task.isBusy}>
            Save
          </button>
          <Link className="button" to={list}>
            Cancel
          </Link>
          {!isNew && !subject.isUndeletable && (
            <button type="button" className="danger" onClick={() => setDeleting(true)}>
              Delete
            </button>
          )}
        </div>
      </form>
      {tool?.({ values, id: isNew ? undefined : id })}
      {isDeleting && (
        <Dialog title={`Delete the ${noun} ${nameOf(subject, saved)}?`} onClose={() => setDeleting(false)}>
          <p>All that belongs to it goes too.</p>
          <div className="row">
            <button onClick={() => setDeleting(false)}>Keep it</button>
            <button className="danger" onClick={() => task.run(remove)}>
              Delete
            </button>
          </div>
        </Dialog>
      )}
    </Page>
  );
}
