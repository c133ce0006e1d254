import { groupBy } from '@tocsin/utils';
import { type ReactNode, useContext, useRef, useState } from 'react';
import { call, get } from '../../data/api.ts';
import { useQuery } from '../../data/query.ts';
import type { Choice } from '../../data/references.ts';
import type { Texts } from '../../data/shapes.ts';
import { nowSeconds } from '../../data/time.ts';
import type { Editing, FormField, Traits } from '../../forms/field.ts';
import { EditedObject } from '../../forms/form.tsx';
import { useSettled, useSuggestions } from '../../parts/combobox.tsx';
import { capitalised } from '../../parts/words.ts';

const MOST_COMPLETIONS = 8;

let functions: Promise<Texts<'name' | 'usage' | 'about'>[]> | undefined;

/** What may replace the end of a text: a function, a host or a key. A choice's id is the whole new text. */
async function completionsFor(before: string, hostid: string): Promise<Choice[]> {
  const replacing = (typed: string, label: string, ending: string, detail?: string): Choice => ({
    id: before.slice(0, before.length - typed.length) + label + ending,
    label,
    detail,
  });
  const [, host, key] = /\(\s*\/([\w. -]*)(?:\/([^,()\s]*))?$/.exec(before) ?? [];
  if (key !== undefined) {
    const params = {
      host,
      search: { key_: key },
      output: ['key_', 'name'],
      sortfield: 'key_',
      limit: MOST_COMPLETIONS,
    };
    const items = (
      await Promise.all(['item', 'itemprototype'].map((object) => get<Texts<'key_' | 'name'>>(object, params)))
    ).flat();
    return items.filter(({ key_: each }) => each !== key).map((item) => replacing(key, item.key_, '', item.name));
  }
  if (host !== undefined) {
    const params = { search: { host }, output: ['host'], limit: MOST_COMPLETIONS };
    const lists = [
      get('host', { ...params, hostids: hostid }),
      get('template', { ...params, templateids: hostid }),
      get('host', params),
    ] as Promise<Texts<'host'>[]>[];
    return [...new Set((await Promise.all(lists)).flat().map((each) => each.host))].map((name) =>
      replacing(host, name, '/'),
    );
  }
  const word = /(?<=^|[\s(+*<>=-])[a-z_]{2,}$/.exec(before)?.[0];
  if (!word || ['and', 'or', 'not'].includes(word)) return [];
  const all = await (functions ??= call('expression.functions'));
  const fitting = groupBy(
    all.filter(({ name }) => name.startsWith(word)),
    ({ name }) => name,
  );
  return Array.from(fitting, ([name, [form]]) =>
    replacing(word, name, form!.usage.includes('(/') ? '(/' : '(', form!.usage),
  );
}

/** Asks for a backtest over no time, which checks all of it and replays nothing. */
async function faultOf(expression: string): Promise<string> {
  if (expression.trim() === '' || expression.includes('{#')) return '';
  const time = nowSeconds();
  return call('trigger.backtest', { expression, time_from: time, time_till: time }).then(
    () => '',
    ({ message }: Error) => capitalised(message.replace(/^\S+: /, '')),
  );
}

function ExpressionInput({ value = '', onChange, label }: Editing): ReactNode {
  const { hostid } = useContext(EditedObject);
  const [expression, area, [caret, setCaret]] = [
    value as string,
    useRef<HTMLTextAreaElement>(null),
    useState<number>(),
  ];
  const before = caret === undefined ? '' : expression.slice(0, caret);
  const { data: found } = useQuery(
    async () => ({ before, choices: await completionsFor(before, hostid) }),
    before,
    'once',
  );
  const settled = useSettled(expression, 500);
  const { data: checked } = useQuery(async () => ({ settled, fault: await faultOf(settled) }), settled, 'once');

  function pick({ id: start }: Choice): void {
    onChange(start + expression.slice(caret));
    setCaret(start.length);
    requestAnimationFrame(() => area.current?.setSelectionRange(start.length, start.length));
  }
  const choices = found?.before === before ? found.choices.slice(0, MOST_COMPLETIONS) : [];
  const { list, attributes } = useSuggestions(choices, pick, () => setCaret(undefined));
  const fault = checked?.settled === expression && choices.length === 0 ? checked.fault : '';
  const at = Number(/character (\d+)/.exec(fault)?.[1] ?? 0);
  return (
    <>
      <div className="combobox">
        <textarea
          ref={area}
          aria-label={label}
          aria-invalid={fault !== ''}
          rows={2}
          spellCheck={false}
          placeholder="avg(/host/key,5m)>10"
          value={expression}
          onChange={({ target }) => (onChange(target.value), setCaret(target.selectionStart))}
          onBlur={() => setCaret(undefined)}
          {...attributes}
        />
        {list}
      </div>
      {fault && (
        <div className="failure" role="status">
          {at > 0 && (
            <div>
              <code>
                {expression.slice(0, at - 1)}
                <mark>{/^(\w+|.?)/s.exec(expression.slice(at - 1))![0] || ' '}</mark>
                {expression.slice(at - 1).replace(/^(\w+|.?)/s, '')}
              </code>
            </div>
          )}
          {fault}
        </div>
      )}
    </>
  );
}

export function expressionField(path: string, label: string, traits?: Traits): FormField {
  return { path, label, isWide: true, control: (editing) => <ExpressionInput {...editing} />, ...traits };
}
