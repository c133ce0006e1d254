import { useMutation } from '@tanstack/react-query';
import { groupBy } from '@tocsin/utils';
import { type ReactNode, useContext } from 'react';
import { Picker } from '../components/filters.tsx';
import { ErrorMessage } from '../components/page.tsx';
import type { ApiObject } from '../data/api-types.ts';
import { call } from '../data/api.ts';
import { type Choice, type ReferenceKind, REFERENCES, suggest } from '../data/references.ts';
import { useSession } from '../data/session.ts';
import type { FieldFactory } from './controls.tsx';
import type { ControlProps } from './field.ts';
import { EditorContext } from './form.tsx';

/** This prefix and a name stand in for the id of a group that has yet to be created. */
const NEW_GROUP_PREFIX = '+';

interface ReferencePickerProps extends Pick<ControlProps, 'label'> {
  readonly kind: ReferenceKind;
  readonly ids: readonly string[];
  readonly isSingle?: boolean;
  readonly onChange: (ids: string[]) => void;
}

function ReferencePicker({ kind, onChange, ...rest }: ReferencePickerProps): ReactNode {
  const { hostid, ruleid } = useContext(EditorContext);
  const { canCall } = useSession();
  const isGroup = kind === 'hostgroup' || kind === 'templategroup';

  async function find(typed: string): Promise<Choice[]> {
    const isLimitedToHost = kind === 'item' || kind === 'valuemap';
    const [prototypes, found] = await Promise.all([
      ruleid && (kind === 'item' || kind === 'trigger')
        ? suggest(`${kind}prototype`, typed, { discoveryids: ruleid })
        : [],
      suggest(kind, typed, isLimitedToHost ? { hostids: hostid } : {}),
    ]);
    const name = typed.trim();
    const canCreate = isGroup && canCall(`${kind}.create`) && name !== '' && !found.some(({ label }) => label === name);
    return [
      ...prototypes,
      ...found,
      ...(canCreate ? [{ id: NEW_GROUP_PREFIX + name, label: `Create group "${name}"` }] : []),
    ];
  }
  async function createIfNew(id: string): Promise<string> {
    if (!id.startsWith(NEW_GROUP_PREFIX)) return id;
    return (await call<{ groupids: [string] }>(`${kind}.create`, { name: id.slice(NEW_GROUP_PREFIX.length) }))
      .groupids[0];
  }
  const createGroups = useMutation({
    mutationFn: (ids: string[]) => Promise.all(ids.map(createIfNew)),
    onSuccess: (ids) => onChange(ids),
  });
  function change(ids: string[]): void {
    if (ids.some((id) => id.startsWith(NEW_GROUP_PREFIX))) createGroups.mutate(ids);
    else onChange(ids);
  }
  return (
    <>
      <Picker
        {...rest}
        kind={kind}
        placeholder={isGroup ? 'Select, or type a new name…' : 'Select…'}
        find={find}
        onChange={change}
      />
      <ErrorMessage error={createGroups.error} />
    </>
  );
}

/** Picks one object. The value is its id, or 0 for none. */
export const referenceField: FieldFactory<[kind: ReferenceKind]> = (path, label, kind, fieldOptions) => ({
  path,
  label,
  control: ({ value, onChange }) => (
    <ReferencePicker
      label={label}
      kind={kind}
      isSingle
      ids={Number(value) > 0 ? [value as string] : []}
      onChange={([id = '0']) => onChange(id)}
    />
  ),
  ...fieldOptions,
});

/** Picks several objects. The value is a list of objects with ids; those that stay keep their other properties. */
export const referenceListField: FieldFactory<[kind: ReferenceKind]> = (path, label, kind, fieldOptions) => ({
  path,
  label,
  isWide: true,
  control({ value = [], onChange }) {
    const [idName] = REFERENCES[kind];
    const byId = groupBy(value as ApiObject[], (object) => object[idName] as string);
    return (
      <ReferencePicker
        label={label}
        kind={kind}
        ids={[...byId.keys()]}
        onChange={(ids) => onChange(ids.flatMap((id) => byId.get(id) ?? { [idName]: id }))}
      />
    );
  },
  ...fieldOptions,
});
