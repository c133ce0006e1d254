import { type Shortcuts, shortcutsOf } from './analysis.ts';
import { RegexError } from './errors.ts';
import { FAILED, Machine } from './machine.ts';
import { compile } from './program.ts';
import { parse } from './syntax/parse.ts';

export interface Match {
  readonly start: number;
  readonly end: number;
  /** The whole match, and then each group. One that took no part is empty. */
  readonly groups: readonly string[];
}

/** The letters of the options that are on from the start: `i` ignores case, and `m` anchors at each line. */
export type Flags = '' | 'i' | 'm' | 'im';

const STEPS = 2_000_000;
const STEPS_PER_CHARACTER = 20;
const MAX_CACHED = 5000;

/**
 * A pattern of PCRE, on Unicode text. JavaScript's own engine differs in meaning and cannot be stopped, and a limit
 * in steps, unlike one in time, gives the same outcome when a value is replayed.
 */
export class Regex {
  readonly #machine: Machine;
  readonly #shortcuts: Shortcuts;
  readonly #groups: number;

  constructor(source: string, flags: Flags) {
    const pattern = parse(source, flags);
    this.#machine = new Machine(compile(pattern));
    this.#shortcuts = shortcutsOf(pattern);
    this.#groups = pattern.groups;
  }

  test(text: string): boolean {
    return this.#search(text, 0) !== FAILED;
  }

  exec(text: string, from = 0): Match | undefined {
    const end = this.#search(text, from);
    if (end === FAILED) return undefined;
    const { registers } = this.#machine;
    const groups = [text.slice(registers[0], end)];
    for (let group = 1; group <= this.#groups; group++)
      groups.push(text.slice(registers[2 * group], registers[2 * group + 1]));
    return { start: registers[0]!, end, groups };
  }

  *matches(text: string): Generator<Match> {
    for (let at = 0, match; at <= text.length && (match = this.exec(text, at));) {
      yield match;
      at = match.end > Math.max(at, match.start) ? match.end : after(text, match.end);
    }
  }

  #search(text: string, from: number): number {
    const { isAnchored, required, prefix, first, leadingRun } = this.#shortcuts;
    const machine = this.#machine;
    if (required !== prefix && !text.includes(required, from)) return FAILED;
    machine.begin(text, from, STEPS + STEPS_PER_CHARACTER * text.length);
    if (isAnchored) return machine.attempt(from);
    for (let at = from; at <= text.length;) {
      if (prefix !== '' && (at = text.indexOf(prefix, at)) === -1) break;
      if (first) while (at < text.length && !first.has(text.codePointAt(at)!)) at = after(text, at);
      const end = machine.attempt(at);
      if (end !== FAILED) return end;
      at = Math.max(after(text, at), machine.resumeAt, leadingRun ? machine.span(leadingRun, at, text.length) : 0);
    }
    return FAILED;
  }
}

function after(text: string, at: number): number {
  return at + (text.codePointAt(at)! > 0xffff ? 2 : 1);
}

const cache = new Map<string, Regex>();

/** Compiles once. Zabbix anchors at each line nearly everywhere, so that is the default. Throws a `RegexError`. */
export function regex(source: string, flags: Flags = 'm'): Regex {
  const key = `${flags}/${source}`;
  if (cache.size >= MAX_CACHED) cache.clear();
  if (!cache.has(key)) cache.set(key, new Regex(source, flags));
  return cache.get(key)!;
}

/** The result of `work`, or else the error of a regular expression in it. */
export function attempt<T>(work: () => T): T | RegexError {
  try {
    return work();
  } catch (error) {
    if (error instanceof RegexError) return error;
    throw error;
  }
}

export function regexFault(source: string): string | undefined {
  const compiled = attempt(() => regex(source));
  return compiled instanceof RegexError ? compiled.message : undefined;
}

/** Fills `\0` to `\9` in an output template, and makes one backslash of two. */
export function substitute(template: string, { groups }: Match): string {
  if (template === '\\1') return groups[1] ?? '';
  return template.replace(/\\([\d\\])/g, (_, which: string) =>
    which === '\\' ? which : (groups[Number(which)] ?? ''),
  );
}
