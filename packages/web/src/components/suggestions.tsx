import { useCombobox, type UseComboboxReturnValue } from 'downshift';
import { type KeyboardEvent, type ReactNode, useEffect } from 'react';
import type { Choice } from '../data/references.ts';

type Suggestions = UseComboboxReturnValue<Choice>;

const { InputBlur, InputClick, MenuMouseLeave } = useCombobox.stateChangeTypes;
const LIST_KEYS = ['ArrowDown', 'ArrowUp', 'Enter'];

/** Downshift's combobox, set up for suggestions: open while there are choices, with the first one highlighted. */
export function useSuggestions(choices: Choice[], onPick: (choice: Choice) => void): Suggestions {
  const suggestions = useCombobox({
    items: choices,
    isOpen: choices.length > 0,
    // The caller keeps what was picked, so the same choice can be picked again.
    selectedItem: null,
    defaultHighlightedIndex: 0,
    itemToString: (choice) => choice?.label ?? '',
    // By default, leaving the input would pick a choice,
    // and clicking it or moving the mouse away would clear the highlight.
    stateReducer: (state, { type, changes }) =>
      type === InputBlur || type === InputClick || type === MenuMouseLeave ? state : changes,
    onSelectedItemChange({ selectedItem }) {
      if (selectedItem) onPick(selectedItem);
    },
  });
  const { setHighlightedIndex } = suggestions;
  useEffect(() => setHighlightedIndex(0), [choices[0]?.id, setHighlightedIndex]);
  return suggestions;
}

/** Leaves Downshift only the keys that work an open list. The others move the caret, or submit the form. */
export function keepEditingKeys(event: KeyboardEvent, { isOpen }: Suggestions): void {
  if (!isOpen || !LIST_KEYS.includes(event.key)) Object.assign(event.nativeEvent, { preventDownshiftDefault: true });
}

export function SuggestionList({ choices, suggestions }: { choices: Choice[]; suggestions: Suggestions }): ReactNode {
  const { isOpen, getMenuProps, getItemProps } = suggestions;
  return (
    <ul className="suggestions" hidden={!isOpen} {...getMenuProps({ 'aria-label': 'Suggestions' })}>
      {choices.map((choice, index) => (
        <li key={choice.id} {...getItemProps({ item: choice, index })}>
          {choice.label} <small>{choice.detail}</small>
        </li>
      ))}
    </ul>
  );
}
