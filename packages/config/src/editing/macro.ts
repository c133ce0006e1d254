import { macroIdentity, parseUserMacro } from '@tocsin/macros';
import { type GlobalMacro, InvalidInput, MacroType, parseInput, schema } from '@tocsin/model';
import { regexFault } from '@tocsin/regex';
import type { Transaction } from '../transaction.ts';
import { type Editor, type OwnedList, plainEditor } from './editor.ts';

function identityOf(text: unknown): string | undefined {
  const macro = typeof text === 'string' ? parseUserMacro(text) : undefined;
  return macro && macroIdentity(macro);
}

function checkAmong(siblings: readonly GlobalMacro[], id: number): void {
  const { macro: text } = siblings.find((each) => each.id === id)!;
  const macro = parseUserMacro(text);
  if (!macro)
    throw new InvalidInput('must be like {$NAME} or {$NAME:context}, with A-Z, 0-9, "_" and "." in the name', [
      'macro',
    ]);
  const fault = macro.isRegex && regexFault(macro.context!);
  if (fault) throw new InvalidInput(fault, ['macro']);
  if (siblings.some((other) => other.id !== id && identityOf(other.macro) === macroIdentity(macro))) {
    throw new InvalidInput(`${text} exists already`, ['macro']);
  }
}

function macroEditor(kind: 'globalmacro' | 'hostmacro', check: (transaction: Transaction, id: number) => void): Editor {
  const plain = plainEditor(kind, check);
  return {
    ...plain,
    update(transaction, id, input) {
      // Turning a secret into plain text must not be a way to read it.
      const wasSecret = transaction.tables[kind].get(id).type === MacroType.secret;
      const isRevealed =
        wasSecret && input.type !== undefined && parseInput(schema.id, input.type) !== MacroType.secret;
      const before = transaction.tables[kind].stored(id)!;
      plain.update(transaction, id, isRevealed ? { ...input, value: input.value ?? '' } : input);
      // Once a user has changed it, discovery leaves it alone.
      if (before.automatic && transaction.tables[kind].stored(id) !== before)
        transaction.update('hostmacro', id, { automatic: 0 });
    },
  };
}

export const globalMacroEditor = macroEditor('globalmacro', ({ tables }, id) =>
  checkAmong([...tables.globalmacro.all()], id),
);

export const hostMacroEditor = macroEditor('hostmacro', ({ tables: { hostmacro } }, id) =>
  checkAmong(hostmacro.where('hostid', hostmacro.get(id).hostid), id),
);

export function macrosOf({ tables }: Transaction, hostid: number): OwnedList {
  const macros = tables.hostmacro.where('hostid', hostid);
  return {
    editor: hostMacroEditor,
    idName: 'hostmacroid',
    existing: macros.map(({ id }) => id),
    match: (input) => macros.find(({ macro }) => identityOf(macro) === identityOf(input.macro))?.id,
  };
}
