import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { type Choice, choicesById, type ReferenceKind, suggest } from '../data/references.ts';
import { useFilters } from '../data/url.ts';
import { Combobox } from './combobox.tsx';

interface PickerProps {
  readonly label: string;
  readonly kind: ReferenceKind;
  readonly ids: readonly string[];
  readonly onChange: (ids: string[]) => void;
  readonly isSingle?: boolean;
  readonly placeholder?: string;
  readonly find?: (text: string) => Promise<Choice[]>;
}

/** Selects objects by name, and shows the selected ones as removable chips. */
export function Picker({ label, kind, ids, onChange, isSingle, placeholder = label, find }: PickerProps): ReactNode {
  const { data: known = [] } = useQuery({ queryKey: ['choices', kind, ids], queryFn: () => choicesById(kind, ids) });
  return (
    <div className="picker">
      {ids.map((id) => {
        const { label: name = `#${id}`, detail } = known.find((choice) => choice.id === id) ?? {};
        return (
          <button
            key={id}
            type="button"
            className="chip"
            aria-label={`Remove ${name}`}
            onClick={() => onChange(ids.filter((other) => other !== id))}
          >
            {detail && `${detail}: `}
            {name} <span aria-hidden>×</span>
          </button>
        );
      })}
      <Combobox
        label={label}
        placeholder={ids.length > 0 ? '' : placeholder}
        find={find ?? ((text) => suggest(kind, text))}
        onPick={({ id }) => onChange(isSingle ? [id] : [...new Set([...ids, id])])}
      />
    </div>
  );
}

export function PickerFilter({ name, ...rest }: { name: string } & Omit<PickerProps, 'ids' | 'onChange'>): ReactNode {
  const filters = useFilters();
  return <Picker ids={filters.list(name)} onChange={(ids) => filters.set({ [name]: ids.join() })} {...rest} />;
}

export function TextFilter({ name, label }: { name: string; label: string }): ReactNode {
  const filters = useFilters();
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={filters.text(name)}
      onChange={({ target }) => filters.set({ [name]: target.value })}
    />
  );
}

export function CheckboxFilter({ name, label }: { name: string; label: string }): ReactNode {
  const filters = useFilters();
  return (
    <label className="checkbox">
      <input
        type="checkbox"
        checked={filters.text(name) !== ''}
        onChange={({ target }) => filters.set({ [name]: target.checked ? 1 : '' })}
      />
      {label}
    </label>
  );
}
