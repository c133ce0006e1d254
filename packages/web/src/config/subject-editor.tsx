import { type ReactNode, useState } from 'react';
import { call } from '../data/api.ts';
import { useQuery, useTask } from '../data/query.ts';
import type { Plain } from '../data/shapes.ts';
import { valueAt } from '../forms/field.ts';
import { EditedObject, Form } from '../forms/form.tsx';
import { Dialog, Failure, Loaded, Page } from '../parts/page.tsx';
import { Link, navigate, useFilters, withParams } from '../parts/router.tsx';
import { create, isLockedIn, newValues, originOf, readValues, update } from './editing.ts';
import { OwnerName, OwnerTabs } from './owner.tsx';
import { nameOf, type Subject } from './subject.ts';

interface EditorProps {
  readonly name: string;
  readonly subject: Subject;
  readonly id: string;
}

export function SubjectEditor(props: EditorProps): ReactNode {
  const { subject, id } = props;
  const query = useQuery(async () => (id === 'new' ? newValues(subject) : readValues(subject, id)), id, 'once');
  return <Loaded query={query}>{(saved) => <Editor {...props} saved={saved} />}</Loaded>;
}

function Editor({ name, subject, id, saved }: EditorProps & { saved: Plain }): ReactNode {
  const { object, noun, plural, fields, owner, actions, tool, afterCreate, isUndeletable, suffix = '' } = subject;
  const [[values, setValues], [isDeleting, setDeleting]] = [useState(saved), useState(false)];
  const [task, filters] = [useTask(), useFilters()];
  const [isNew, origin] = [id === 'new', originOf(subject, saved)];
  const hostid = filters.text('hostid') || (valueAt(saved, 'hosts.0.hostid') ?? saved.hostid);
  const place = { hostid: owner && hostid ? (hostid as string) : '', ruleid: filters.text('ruleid') };
  const list = isUndeletable ? '/problems' : withParams(`/config/${name}`, place);
  const parts = {
    host: { hostid: id, ruleid: '' },
    template: { hostid: id, ruleid: '' },
    discoveryrule: { ...place, ruleid: id },
  }[object];

  async function save(): Promise<void> {
    if (!isNew) return update(subject, id, saved, values).then(() => navigate(list));
    const made = await create(subject, values, place);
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
          {isUndeletable ? plural : <Link to={list}>{plural}</Link>}
        </>
      }
      actions={!isNew && actions?.(saved)}
    >
      {parts && !isNew && <OwnerTabs {...parts} current="Settings" />}
      {origin === 'inherited' && (
        <p className="advice calm">
          A template gives this {noun}, and the grey fields with it.{' '}
          {owner === 'hostid' && (
            <Link to={`/config/${name}/${saved.templateid as string}`}>Change it on the template</Link>
          )}
        </p>
      )}
      {origin === 'discovered' && owner && (
        <p className="advice calm">Discovery has made this {noun}. To change it, change the prototype of its rule.</p>
      )}
      <Failure error={saved.error as string | undefined} />
      <EditedObject value={{ ...place, isNew }}>
        <Form
          fields={fields}
          values={values}
          onChange={setValues}
          isLocked={(field) => !isNew && isLockedIn(subject, saved, field)}
          task={task}
          save={save}
        >
          <Link className="button" to={list}>
            Cancel
          </Link>
          {!isNew && !isUndeletable && origin !== 'inherited' && (
            <button type="button" className="danger" onClick={() => setDeleting(true)}>
              Delete
            </button>
          )}
        </Form>
      </EditedObject>
      {tool?.({ values: { ...values, hostid: place.hostid }, id: isNew ? undefined : id })}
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
