import { scanItemKey } from '@tocsin/model';
import { entriesOf, type Fields, isFields, textIn } from '../tree/node.ts';
import { hostsIn, itemsIn, triggersIn } from './parts.ts';

const WIDGET_TYPES: Readonly<Record<string, string>> = {
  GRAPH_CLASSIC: 'graph',
  GRAPH_PROTOTYPE: 'graphprototype',
  PLAIN_TEXT: 'itemhistory',
};
const HISTORY_CALL = /"(?:\\.|[^"\\])*"|\b[a-z_]+\(\s*\/(?:[^/]*)\//gs;
const OLD_PARAMETER = /"(?:[^"]|(?<=\\)")*"|[^")]+/y;

/** Dashboards got a finer grid, and their widgets other names. */
export function from6_4(root: Fields): void {
  for (const widget of entriesOf(root.templates).flatMap(({ dashboards }) =>
    entriesOf(dashboards).flatMap(({ pages }) => entriesOf(pages).flatMap(({ widgets }) => entriesOf(widgets))),
  )) {
    const type = textIn(widget, 'type');
    Object.assign(widget, {
      type: WIDGET_TYPES[type] ?? type.toLowerCase().replace(/^plaintext$/, 'itemhistory'),
      x: String(3 * Number(widget.x ?? 0)),
      width: String(3 * Number(widget.width ?? 1)),
    });
    for (const field of entriesOf(widget.fields).filter(({ value }) => isFields(value)))
      field.name = textIn(field, 'name').replace(/^\w+$/, '$&.0');
  }
}

/** From 5.4 to 6.4, two backslashes in a string of a history function were two. */
export function escapeBackslashes(root: Fields): void {
  const formulas = hostsIn(root)
    .flatMap(itemsIn)
    .filter(({ type }) => type === 'CALCULATED');
  for (const node of [
    ...formulas,
    ...triggersIn(root).flatMap(({ node: trigger }) => [trigger, ...entriesOf(trigger.dependencies)]),
  ]) {
    for (const tag of ['params', 'expression', 'recovery_expression', 'event_name'])
      if (textIn(node, tag).includes('\\\\')) node[tag] = escaped(textIn(node, tag));
  }
}

function escaped(text: string): string {
  let [result, copied] = ['', 0];
  for (
    let found;
    (HISTORY_CALL.lastIndex = Math.max(copied, HISTORY_CALL.lastIndex)) < text.length &&
    (found = HISTORY_CALL.exec(text));
  ) {
    if (found[0].startsWith('"')) continue;
    try {
      OLD_PARAMETER.lastIndex = scanItemKey(text, HISTORY_CALL.lastIndex).end;
    } catch {
      continue;
    }
    result += text.slice(copied, (copied = OLD_PARAMETER.lastIndex));
    for (let part; (part = OLD_PARAMETER.exec(text)?.[0]); copied += part.length)
      result += part.startsWith('"') ? part.replace(/\\(?=\\)/g, '\\\\') : part;
  }
  HISTORY_CALL.lastIndex = 0;
  return result + text.slice(copied);
}
