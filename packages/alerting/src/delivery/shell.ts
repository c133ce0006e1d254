import { quote } from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';
import { UndeliverableError } from './channel.ts';
import { type Place, rewriteCommand } from './shell-syntax.ts';

/** The value of a macro in a command. */
export interface CommandValue {
  readonly value: string;
  /** True if several plain words may become several arguments, as those of a macro that holds options do. */
  readonly maySplit?: boolean;
}

const PLAIN_WORD = /^[\w.,:/@%+=-]+$/;
const PLAIN_WORDS = /^[\w.,:/@%+= -]*$/;
const NUMBER = /^[-+]?(?:\d+(?:\.\d+)?|0x[\da-f]+)$/i;
/** What some shell or command line acts on even within single quotes, and a dash that `printf` takes for an option. */
const UNSAFE_ELSEWHERE = /^-|[^\w .,:/@+=*#[\]{}~\u0080-\uffff-]/g;

/**
 * Joins code and macro values into a shell command. A value is assigned to a variable before the command, so it stays
 * data even if the quoting around it is misjudged. A plain word is written as it is where that is safe, for devices
 * whose command line has no variables. `isLocal` says that the command is known to run in `/bin/sh`.
 */
export function buildCommand(parts: readonly (string | CommandValue)[], isLocal: boolean): string {
  const values: CommandValue[] = [];
  const indexes = new Map<string, number>();
  const variables = new Map<string, string>();

  function placeholderOf({ value, maySplit = false }: CommandValue): string {
    const add = (): number => values.push({ value: value.replaceAll('\0', ''), maySplit }) - 1;
    return `\0${getOrCreate(indexes, `${maySplit} ${value}`, add)}\0`;
  }

  function literal(index: number): string | undefined {
    const { value, maySplit } = values[index]!;
    return (maySplit ? PLAIN_WORDS : PLAIN_WORD).test(value) ? value : undefined;
  }

  function reference(index: number, place: Place): string {
    const { value } = values[index]!;
    if (place === 'arithmetic') {
      // bash evaluates a variable's text there, which can run commands.
      if (NUMBER.test(value)) return value;
      throw new UndeliverableError(`the command computes with ${quote(value)}, which is not a number`);
    }
    if (place === 'code') {
      if (literal(index) !== undefined) return value;
      throw new UndeliverableError(`a shell would read ${quote(value)} as code, because of where its macro stands`);
    }
    return `\${${getOrCreate(variables, value, () => `tocsin_${variables.size + 1}`)}}`;
  }

  const template = parts.map((part) => (typeof part === 'string' ? part.replaceAll('\0', '') : placeholderOf(part)));
  const body = rewriteCommand(template.join(''), { literal, reference });
  const assignments = Array.from(variables, ([value, name]) => (isLocal ? assignQuoted : assignEncoded)(name, value));
  return assignments.join('') + body;
}

function assignQuoted(name: string, value: string): string {
  return `${name}='${value.replaceAll("'", "'\\''")}'; `;
}

/**
 * An agent or an SSH server may hand the command to cmd.exe, csh or a router, where single quotes do not protect `&` or
 * a line break. The final dot keeps `$(…)` from dropping line breaks at the end.
 */
function assignEncoded(name: string, value: string): string {
  const octal = (character: string): string => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`;
  return `${name}=$(printf '${value.replace(UNSAFE_ELSEWHERE, octal)}.'); ${name}=\${${name}%.}; `;
}
