import { skipToken, useQuery } from '@tanstack/react-query';
import { type ReactNode, type Ref, useId, useState } from 'react';
import type { Choice } from '../data/references.ts';
import { keepEditingKeys, SuggestionList, useSuggestions } from './suggestions.tsx';
import { useDebounced } from './use-debounced.ts';

interface ComboboxProps {
  readonly label: string;
  readonly placeholder: string;
  readonly find: (text: string) => Promise<Choice[]>;
  readonly onPick: (choice: Choice) => void;
  readonly ref?: Ref<HTMLInputElement>;
}

/** An input that searches as the user types, and clears itself when a result is picked. */
export function Combobox({ label, placeholder, find, onPick, ref }: ComboboxProps): ReactNode {
  const id = useId();
  const [text, setText] = useState('');
  const [isSearching, setSearching] = useState(false);
  const search = useDebounced(text);
  const { data, error } = useQuery({
    queryKey: ['suggestions', id, isSearching, search],
    queryFn: isSearching ? () => find(search) : skipToken,
    // Enter must never pick from the results of an earlier text.
    placeholderData: undefined,
  });
  const results = search === text ? data : undefined;
  const choices = results ?? [];
  const message = error?.message ?? (results?.length === 0 ? 'No matches found.' : undefined);
  const suggestions = useSuggestions(choices, (choice) => {
    setText('');
    setSearching(false);
    onPick(choice);
  });
  const inputProps = suggestions.getInputProps({
    ref,
    'aria-label': label,
    placeholder,
    value: text,
    onChange({ currentTarget }) {
      setText(currentTarget.value);
      setSearching(true);
    },
    onFocus: () => setSearching(true),
    onClick: () => setSearching(true),
    onBlur: () => setSearching(false),
    onKeyDown(event) {
      keepEditingKeys(event, suggestions);
      if (event.key === 'Escape') setSearching(false);
    },
  });
  return (
    <div className="combobox">
      <input {...inputProps} />
      <SuggestionList choices={choices} suggestions={suggestions} />
      {message && (
        <p className="suggestions" role="status">
          {message}
        </p>
      )}
    </div>
  );
}
