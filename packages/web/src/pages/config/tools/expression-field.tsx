import { useQuery } from '@tanstack/react-query';
import { groupBy } from '@tocsin/utils';
import { type ReactNode, type Ref, useContext, useLayoutEffect, useRef, useState } from 'react';
import { keepEditingKeys, SuggestionList, useSuggestions } from '../../../components/suggestions.tsx';
import { useDebounced } from '../../../components/use-debounced.ts';
import type { StringFields } from '../../../data/api-types.ts';
import { call, get } from '../../../data/api.ts';
import { queryClient } from '../../../data/query-client.ts';
import type { Choice } from '../../../data/references.ts';
import { capitalise } from '../../../data/text.ts';
import { nowSeconds } from '../../../data/time.ts';
import type { ControlProps, FieldOptions, FormField } from '../../../forms/field.ts';
import { EditorContext } from '../../../forms/form.tsx';

const MAX_COMPLETIONS = 8;
const VALIDATION_DELAY_MS = 500;

type FunctionInfo = StringFields<'name' | 'usage'>;

/** Completes the function, host or item key before the caret. A choice's id is the new text up to the caret. */
async function findCompletions(beforeCaret: string, hostid: string): Promise<Choice[]> {
  const completion = (typed: string, label: string, ending: string, detail?: string): Choice => ({
    id: beforeCaret.slice(0, beforeCaret.length - typed.length) + label + ending,
    label,
    detail,
  });
  const [, host, key] = /\(\s*\/([\w. -]*)(?:\/([^,()\s]*))?$/.exec(beforeCaret) ?? [];
  if (key !== undefined) {
    const params = {
      host,
      search: { key_: key },
      output: ['key_', 'name'],
      sortfield: 'key_',
      limit: MAX_COMPLETIONS,
    };
    const items = (
      await Promise.all(['item', 'itemprototype'].map((object) => get<StringFields<'key_' | 'name'>>(object, params)))
    ).flat();
    return items
      .filter(({ key_: itemKey }) => itemKey !== key)
      .map((item) => completion(key, item.key_, '', item.name));
  }
  if (host !== undefined) {
    const params = { search: { host }, output: ['host'], limit: MAX_COMPLETIONS };
    const lists = [
      get('host', { ...params, hostids: hostid }),
      get('template', { ...params, templateids: hostid }),
      get('host', params),
    ] as Promise<StringFields<'host'>[]>[];
    return [...new Set((await Promise.all(lists)).flat().map((row) => row.host))].map((name) =>
      completion(host, name, '/'),
    );
  }
  const word = /(?<=^|[\s(+*<>=-])[a-z_]{2,}$/.exec(beforeCaret)?.[0];
  if (!word || ['and', 'or', 'not'].includes(word)) return [];
  const allFunctions = await queryClient.fetchQuery({
    queryKey: ['expression-functions'],
    queryFn: () => call<FunctionInfo[]>('expression.functions'),
    staleTime: Infinity,
    gcTime: Infinity,
  });
  const matching = groupBy(
    allFunctions.filter(({ name }) => name.startsWith(word)),
    ({ name }) => name,
  );
  return Array.from(matching, ([name, [signature]]) =>
    completion(word, name, signature!.usage.includes('(/') ? '(/' : '(', signature!.usage),
  );
}

/** Returns the expression's error, or an empty string. A backtest over no time validates it, and replays nothing. */
async function expressionError(expression: string): Promise<string> {
  if (expression.trim() === '' || expression.includes('{#')) return '';
  const time = nowSeconds();
  return call('trigger.backtest', { expression, time_from: time, time_till: time }).then(
    () => '',
    ({ message }: Error) => capitalise(message.replace(/^\S+: /, '')),
  );
}

function ExpressionInput({ value = '', onChange, label }: ControlProps): ReactNode {
  const { hostid } = useContext(EditorContext);
  const expression = value as string;
  const textArea = useRef<HTMLTextAreaElement>(null);
  const [caret, setCaret] = useState<number>();
  const beforeCaret = caret === undefined ? '' : expression.slice(0, caret);
  const { data: completions = [] } = useQuery({
    queryKey: ['completions', hostid, beforeCaret],
    queryFn: () => findCompletions(beforeCaret, hostid),
    // A completion of an earlier text would overwrite what has been typed since.
    placeholderData: undefined,
  });
  const debounced = useDebounced(expression, VALIDATION_DELAY_MS);
  const validation = useQuery({
    queryKey: ['expression-error', debounced],
    queryFn: () => expressionError(debounced),
    placeholderData: undefined,
  });

  // The caret moves in the render that shows the completion. Any later, it would jump back over a key typed since.
  const [picked, setPicked] = useState<{ end: number }>();
  useLayoutEffect(() => {
    if (picked) textArea.current?.setSelectionRange(picked.end, picked.end);
  }, [picked]);

  function pick({ id: start }: Choice): void {
    onChange(start + expression.slice(caret));
    setCaret(start.length);
    setPicked({ end: start.length });
  }
  const choices = completions.slice(0, MAX_COMPLETIONS);
  const suggestions = useSuggestions(choices, pick);
  const error = debounced === expression && choices.length === 0 ? validation.data : undefined;
  const inputProps = suggestions.getInputProps({
    'aria-label': label,
    // ARIA does not allow a textarea to be a combobox.
    role: undefined,
    'aria-expanded': undefined,
    value: expression,
    onChange({ currentTarget }) {
      onChange(currentTarget.value);
      setCaret(currentTarget.selectionStart ?? undefined);
    },
    onBlur: () => setCaret(undefined),
    onKeyDown(event) {
      keepEditingKeys(event, suggestions);
      if (event.key === 'Escape') setCaret(undefined);
    },
    // Downshift's types expect an input element.
    ref: textArea as Ref<HTMLInputElement>,
  });
  return (
    <>
      <div className="combobox">
        <textarea
          {...(inputProps as object)}
          aria-invalid={Boolean(error)}
          rows={2}
          spellCheck={false}
          placeholder="avg(/host/key,5m)>10"
        />
        <SuggestionList choices={choices} suggestions={suggestions} />
      </div>
      {error && <ExpressionError expression={expression} error={error} />}
    </>
  );
}

/** If the error names a position, shows the expression with the word at that position marked. */
function ExpressionError({ expression, error }: StringFields<'expression' | 'error'>): ReactNode {
  const position = Number(/character (\d+)/.exec(error)?.[1] ?? 0);
  const rest = expression.slice(position - 1);
  const word = /^(\w+|.?)/s.exec(rest)![0];
  return (
    <div className="error-message" role="status">
      {position > 0 && (
        <div>
          <code>
            {expression.slice(0, position - 1)}
            <mark>{word || ' '}</mark>
            {rest.slice(word.length)}
          </code>
        </div>
      )}
      {error}
    </div>
  );
}

/** A field for a trigger expression, with completion and validation as the user types. */
export function expressionField(path: string, label: string, fieldOptions?: FieldOptions): FormField {
  return { path, label, isWide: true, control: (props) => <ExpressionInput {...props} />, ...fieldOptions };
}
