import { groupBy } from '@tocsin/utils';
import { type ReactNode, useContext } from 'react';
import { call } from '../data/api.ts';
import { useTask } from '../data/query.ts';
import { type Choice, type Referable, REFERENCES, suggest } from '../data/references.ts';
import { useSession } from '../data/session.ts';
import type { Plain } from '../data/shapes.ts';
import { Picker } from '../parts/filters.tsx';
import { Failure } from '../parts/page.tsx';
import type { Maker } from './controls.tsx';
import type { Editing } from './field.ts';
import { EditedObject } from './form.tsx';

/** Before a name, it stands for the id of a group that is yet to be made. */
const NEW = '+';

interface ReferencesProps extends Pick<Editing, 'label'> {
  readonly kind: Referable;
  readonly ids: readonly string[];
  readonly isSingle?: boolean;
  readonly onChange: (ids: string[]) => void;
}

function References({ kind, onChange, ...rest }: ReferencesProps): ReactNode {
  const [{ hostid, ruleid }, { may }, task] = [useContext(EditedObject), useSession(), useTask()];
  const isGroup = kind === 'hostgroup' || kind === 'templategroup';

  async function find(typed: string): Promise<Choice[]> {
    const isOwn = kind === 'item' || kind === 'valuemap';
    const [prototypes, found] = await Promise.all([
      ruleid && (kind === 'item' || kind === 'trigger')
        ? suggest(`${kind}prototype`, typed, { discoveryids: ruleid })
        : [],
      suggest(kind, typed, isOwn ? { hostids: hostid } : {}),
    ]);
    const name = typed.trim();
    const mayAdd = isGroup && may(`${kind}.create`) && name !== '' && !found.some(({ label }) => label === name);
    return [...prototypes, ...found, ...(mayAdd ? [{ id: NEW + name, label: `Add the group "${name}"` }] : [])];
  }
  async function made(id: string): Promise<string> {
    if (!id.startsWith(NEW)) return id;
    return (await call<{ groupids: [string] }>(`${kind}.create`, { name: id.slice(NEW.length) })).groupids[0];
  }
  const change = (ids: string[]): void =>
    ids.some((id) => id.startsWith(NEW))
      ? task.run(async () => onChange(await Promise.all(ids.map(made))))
      : onChange(ids);
  return (
    <>
      <Picker
        {...rest}
        kind={kind}
        placeholder={isGroup ? 'Choose, or type a name…' : 'Choose…'}
        find={find}
        onChange={change}
      />
      <Failure error={task.error} />
    </>
  );
}

/** An id, or 0 for none. */
export const one: Maker<[kind: Referable]> = (path, label, kind, traits) => ({
  path,
  label,
  control: ({ value, onChange }) => (
    <References
      label={label}
      kind={kind}
      isSingle
      ids={Number(value) > 0 ? [value as string] : []}
      onChange={([id = '0']) => onChange(id)}
    />
  ),
  ...traits,
});

/** A list of objects, each with an id. Those that stay keep whatever else they have. */
export const many: Maker<[kind: Referable]> = (path, label, kind, traits) => ({
  path,
  label,
  isWide: true,
  control({ value = [], onChange }) {
    const [idName] = REFERENCES[kind];
    const byId = groupBy(value as Plain[], (each) => each[idName] as string);
    return (
      <References
        label={label}
        kind={kind}
        ids={[...byId.keys()]}
        onChange={(ids) => onChange(ids.flatMap((id) => byId.get(id) ?? { [idName]: id }))}
      />
    );
  },
  ...traits,
});
