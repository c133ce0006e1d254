import { type ReactNode, useState } from 'react';
import { call } from '../data/api.ts';
import { useQuery, useTask } from '../data/query.ts';
import type { Plain } from '../data/shapes.ts';
import { bits, code } from '../forms/controls.tsx';
import { type FormField, shownFields } from '../forms/field.ts';
import { Form } from '../forms/form.tsx';
import { Loaded, Page } from '../parts/page.tsx';
import { KEY_FIELDS } from './connection-fields.ts';

interface SettingsProps {
  readonly object: string;
  readonly title: string;
  readonly fields: readonly FormField[];
}

const GROUPS: readonly SettingsProps[] = [
  {
    object: 'settings',
    title: 'Links in messages',
    fields: [
      code('url', 'Address of this page', {
        isWide: true,
        hint: `As people reach it, such as ${location.origin}. Until it is set, {EVENT.URL} cannot link to a problem.`,
      }),
    ],
  },
  {
    object: 'autoregistration',
    title: 'Agents that register themselves',
    fields: [bits('tls_accept', 'May connect with', ['No encryption', 'PSK']), ...KEY_FIELDS],
  },
];

function SettingsForm({ object, fields, saved }: SettingsProps & { saved: Plain }): ReactNode {
  const [[values, setValues], task] = [useState(saved), useTask<Plain>()];
  async function save(): Promise<Plain> {
    await call(
      `${object}.update`,
      Object.fromEntries(shownFields(fields, values).map(({ path }) => [path, values[path]])),
    );
    return values;
  }
  return (
    <Form fields={fields} values={values} onChange={setValues} task={task} save={save}>
      <small role="status">{task.data === values && 'It is saved.'}</small>
    </Form>
  );
}

function Settings(props: SettingsProps): ReactNode {
  const query = useQuery(() => call<Plain>(`${props.object}.get`), props.object, 'once');
  return (
    <>
      <h2 className="section">{props.title}</h2>
      <Loaded query={query}>{(saved) => <SettingsForm {...props} saved={saved} />}</Loaded>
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
