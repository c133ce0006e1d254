import { type KeyboardEvent, type ReactNode, type Ref, useEffect, useId, useState } from 'react';
import { useQuery } from '../data/query.ts';
import type { Choice } from '../data/references.ts';

const TYPING_MS = 120;

/** The value, once it has stopped changing. */
export function useSettled<T>(value: T, ms = TYPING_MS): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), ms);
    return () => clearTimeout(timer);
  }, [value, ms]);
  return settled;
}

export interface Suggestions {
  readonly list: ReactNode;
  /** For the input. */
  readonly attributes: object;
}

/** A list under an input, which the arrow keys move through and Enter picks from. */
export function useSuggestions(
  choices: readonly Choice[],
  pick: (choice: Choice) => void,
  dismiss: () => void,
  note?: string,
): Suggestions {
  const [id, [wanted, setWanted]] = [useId(), useState(0)];
  const active = Math.min(wanted, choices.length - 1);
  useEffect(() => setWanted(0), [choices[0]?.id]);

  function onKeyDown(event: KeyboardEvent): void {
    const step = { ArrowDown: 1, ArrowUp: choices.length - 1 }[event.key];
    if (event.key === 'Escape' && (choices.length > 0 || note)) dismiss();
    else if (choices.length === 0) return;
    else if (step !== undefined) setWanted((active + step) % choices.length);
    else if (event.key === 'Enter') pick(choices[active]!);
    else return;
    event.preventDefault();
  }

  const list =
    choices.length === 0 ? (
      note && (
        <p className="suggestions" role="status">
          {note}
        </p>
      )
    ) : (
      <ul className="suggestions" id={id} role="listbox" aria-label="Suggestions">
        {choices.map((choice, place) => (
          <li
            key={choice.id}
            id={`${id}-${place}`}
            role="option"
            aria-selected={place === active}
            onMouseDown={(event) => (event.preventDefault(), pick(choice))}
          >
            {choice.label} <small>{choice.detail}</small>
          </li>
        ))}
      </ul>
    );
  const open = choices.length > 0 && { 'aria-controls': id, 'aria-activedescendant': `${id}-${active}` };
  return { list, attributes: { onKeyDown, 'aria-autocomplete': 'list', ...open } };
}

interface ComboboxProps {
  readonly label: string;
  readonly placeholder: string;
  readonly find: (text: string) => Promise<Choice[]>;
  readonly onPick: (choice: Choice) => void;
  readonly ref?: Ref<HTMLInputElement>;
}

export function Combobox({ label, placeholder, find, onPick, ref }: ComboboxProps): ReactNode {
  const [[text, setText], [isOpen, setOpen]] = [useState(''), useState(false)];
  const settled = useSettled(text);
  const { data, error } = useQuery(
    async () => (isOpen ? { text: settled, found: await find(settled) } : undefined),
    [settled, isOpen],
    'once',
  );
  // Enter must never pick from what was found for an earlier text.
  const choices = isOpen && data?.text === text ? data.found : undefined;
  const pick = (choice: Choice): void => (setText(''), setOpen(false), onPick(choice));
  const note = isOpen ? (error ?? (choices && 'Nothing has such a name.')) : undefined;
  const { list, attributes } = useSuggestions(choices ?? [], pick, () => setOpen(false), note);
  return (
    <div className="combobox">
      <input
        ref={ref}
        role="combobox"
        aria-label={label}
        aria-expanded={Boolean(choices?.length)}
        autoComplete="off"
        placeholder={placeholder}
        value={text}
        onChange={({ target }) => (setText(target.value), setOpen(true))}
        onFocus={() => setOpen(true)}
        onClick={() => setOpen(true)}
        onBlur={() => setOpen(false)}
        {...attributes}
      />
      {list}
    </div>
  );
}
