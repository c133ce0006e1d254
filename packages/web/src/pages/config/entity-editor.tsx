import { useMutation, useQuery } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { Link, useLocation } from 'wouter';
import { Dialog, ErrorMessage, Page, QueryResult } from '../../components/page.tsx';
import type { ApiObject } from '../../data/api-types.ts';
import { call } from '../../data/api.ts';
import { useFilters, withParams } from '../../data/url.ts';
import { valueAt } from '../../forms/field.ts';
import { EditorContext, Form } from '../../forms/form.tsx';
import { createObject, isFieldLocked, newValues, originOf, readValues, updateObject } from './editing.ts';
import { type EntityPage, nameOf } from './entity-page.ts';
import { OwnerName, OwnerTabs } from './owner.tsx';

interface EditorProps {
  readonly name: string;
  readonly entityPage: EntityPage;
  readonly id: string;
}

/** The form that creates (`id` is "new"), edits or deletes one configuration object. */
export function EntityEditor(props: EditorProps): ReactNode {
  const { name, entityPage, id } = props;
  const query = useQuery({
    queryKey: ['editor', name, id],
    queryFn: () => (id === 'new' ? newValues(entityPage) : readValues(entityPage, id)),
  });
  return <QueryResult query={query}>{(saved) => <Editor {...props} saved={saved} />}</QueryResult>;
}

function Editor({ name, entityPage, id, saved }: EditorProps & { saved: ApiObject }): ReactNode {
  const {
    object,
    noun,
    plural,
    fields,
    ownerField,
    actions,
    tool,
    afterCreate,
    isUndeletable,
    methodSuffix = '',
  } = entityPage;
  const [values, setValues] = useState(saved);
  const [isConfirmingDelete, setConfirmingDelete] = useState(false);
  const filters = useFilters();
  const [, navigate] = useLocation();
  const isNew = id === 'new';
  const origin = originOf(entityPage, saved);
  const hostid = filters.text('hostid') || (valueAt(saved, 'hosts.0.hostid') ?? saved.hostid);
  const owner = { hostid: ownerField && hostid ? (hostid as string) : '', ruleid: filters.text('ruleid') };
  const listPath = isUndeletable ? '/problems' : withParams(`/config/${name}`, owner);
  const tabsOwner = {
    host: { hostid: id, ruleid: '' },
    template: { hostid: id, ruleid: '' },
    discoveryrule: { ...owner, ruleid: id },
  }[object];

  // Its result is the path to open next.
  const save = useMutation({
    async mutationFn() {
      if (isNew) {
        const createdId = await createObject(entityPage, values, owner);
        return afterCreate?.(createdId) ?? listPath;
      }
      await updateObject(entityPage, id, saved, values);
      return listPath;
    },
    // The error of an earlier delete would hide this one's.
    onMutate: (): void => remove.reset(),
    onSuccess: (nextPath) => navigate(nextPath),
  });
  const remove = useMutation({
    mutationFn: () => call(`${object}.delete${methodSuffix}`, [id]),
    onSuccess: () => navigate(listPath),
    onSettled: () => setConfirmingDelete(false),
  });

  return (
    <Page
      title={isNew ? `New ${noun}` : nameOf(entityPage, saved)}
      breadcrumbs={
        <>
          {ownerField && (
            <>
              <OwnerName {...owner} /> /{' '}
            </>
          )}
          {isUndeletable ? plural : <Link to={listPath}>{plural}</Link>}
        </>
      }
      actions={!isNew && actions?.(saved)}
    >
      {tabsOwner && !isNew && <OwnerTabs {...tabsOwner} current="Settings" />}
      {origin === 'inherited' && (
        <p className="notice ok">
          This {noun} is inherited from a template, so the grey fields are read-only.{' '}
          {ownerField === 'hostid' && (
            <Link to={`/config/${name}/${saved.templateid as string}`}>Edit it on the template</Link>
          )}
        </p>
      )}
      {origin === 'discovered' && ownerField && (
        <p className="notice ok">This {noun} was created by low-level discovery. To change it, edit its prototype.</p>
      )}
      <ErrorMessage error={saved.error as string | undefined} />
      <EditorContext value={{ ...owner, isNew }}>
        <Form
          fields={fields}
          values={values}
          onChange={setValues}
          isLocked={(field) => !isNew && isFieldLocked(entityPage, saved, field)}
          onSave={() => save.mutate()}
          isSaving={save.isPending || remove.isPending}
          error={remove.error ?? save.error}
        >
          <Link className="button" to={listPath}>
            Cancel
          </Link>
          {!isNew && !isUndeletable && origin !== 'inherited' && (
            <button type="button" className="danger" onClick={() => setConfirmingDelete(true)}>
              Delete
            </button>
          )}
        </Form>
      </EditorContext>
      {tool?.({ values: { ...values, hostid: owner.hostid }, id: isNew ? undefined : id })}
      {isConfirmingDelete && (
        <Dialog title={`Delete the ${noun} ${nameOf(entityPage, saved)}?`} onClose={() => setConfirmingDelete(false)}>
          <p>Everything that belongs to it is deleted too.</p>
          <div className="row">
            <button onClick={() => setConfirmingDelete(false)}>Cancel</button>
            <button className="danger" onClick={() => remove.mutate()}>
              Delete
            </button>
          </div>
        </Dialog>
      )}
    </Page>
  );
}
