import { useMutation, useQuery } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { Page, QueryResult } from '../../components/page.tsx';
import type { ApiObject } from '../../data/api-types.ts';
import { call } from '../../data/api.ts';
import { bitmaskField, codeField } from '../../forms/controls.tsx';
import { type FormField, visibleFields } from '../../forms/field.ts';
import { Form } from '../../forms/form.tsx';
import { PSK_FIELDS } from '../config/connection-fields.ts';

interface SettingsProps {
  readonly object: string;
  readonly title: string;
  readonly fields: readonly FormField[];
}

const GROUPS: readonly SettingsProps[] = [
  {
    object: 'settings',
    title: 'Links in notifications',
    fields: [
      codeField('url', 'Frontend URL', {
        isWide: true,
        hint: `The URL at which users reach this page, such as ${location.origin}. Until it is set, {EVENT.URL} cannot link to a problem.`,
      }),
    ],
  },
  {
    object: 'autoregistration',
    title: 'Autoregistration',
    fields: [bitmaskField('tls_accept', 'Encryption level', ['No encryption', 'PSK']), ...PSK_FIELDS],
  },
];

function SettingsForm({ object, fields, saved }: SettingsProps & { saved: ApiObject }): ReactNode {
  const [values, setValues] = useState(saved);
  const save = useMutation({
    mutationFn(settings: ApiObject) {
      const visible = visibleFields(fields, settings).map(({ path }) => [path, settings[path]]);
      return call(`${object}.update`, Object.fromEntries(visible));
    },
  });
  return (
    <Form
      fields={fields}
      values={values}
      onChange={setValues}
      onSave={() => save.mutate(values)}
      isSaving={save.isPending}
      error={save.error}
    >
      <small role="status">{save.isSuccess && save.variables === values && 'Saved.'}</small>
    </Form>
  );
}

function Settings(props: SettingsProps): ReactNode {
  const query = useQuery({
    queryKey: ['settings', props.object],
    queryFn: () => call<ApiObject>(`${props.object}.get`),
  });
  return (
    <>
      <h2 className="section-title">{props.title}</h2>
      <QueryResult query={query}>{(saved) => <SettingsForm {...props} saved={saved} />}</QueryResult>
    </>
  );
}

export function SettingsPage(): ReactNode {
  return (
    <Page title="Settings">
      {GROUPS.map((group) => (
        <Settings key={group.object} {...group} />
      ))}
    </Page>
  );
}
