import { ANY, NOT_NEWLINE } from '../named-sets.ts';
import { type Condition, EMPTY, type Lookaround, type Node, type Pattern, type Verb } from '../tree.ts';
import { readBrackets } from './brackets.ts';
import { readEscape } from './escapes.ts';
import { Reader } from './reader.ts';

const MAX_DEPTH = 200;
const MAX_COUNT = 65_535;
const QUANTIFIER = /[*+?]|\{(\d+)(,(\d*))?\}/y;
const GROUP_NAME = /\?(?:P?<([A-Za-z_]\w*)>|'([A-Za-z_]\w*)')/y;
const START_OPTION = /\(\*(UTF8?|UCP|LF|NO_\w+|BSR_UNICODE)\)/y;
const LOOK = /\?(<?)([=!])/y;

export function parse(source: string, flags: string): Pattern {
  return new Parser(source, flags).pattern();
}

class Parser extends Reader {
  #depth = 0;

  pattern(): Pattern {
    for (let option = this.match(START_OPTION); option; option = this.match(START_OPTION))
      this.isUnicode ||= option[1] === 'UCP';
    const root = choice(this.#branches());
    if (this.next !== undefined) throw this.error('the ")" closes nothing');
    return { root, groups: this.groups, names: this.names, isPathDependent: this.isPathDependent };
  }

  /** With `sharesNumbers`, each branch numbers its groups from the same start. */
  #branches(sharesNumbers = false): Node[] {
    const branches = [];
    const before = this.groups;
    let maxGroups = before;
    do {
      if (sharesNumbers) this.groups = before;
      branches.push(this.#sequence());
      maxGroups = Math.max(maxGroups, this.groups);
    } while (this.take('|'));
    this.groups = maxGroups;
    return branches;
  }

  #sequence(): Node {
    const parts: Node[] = [];
    for (;;) {
      this.#skipIgnored();
      if (this.next === undefined || (!this.isQuoting && '|)'.includes(this.next))) break;
      const part = this.#quantified(this.#atom());
      const previous = parts.at(-1);
      if (part.kind === 'text' && previous?.kind === 'text')
        parts[parts.length - 1] = { kind: 'text', text: previous.text + part.text };
      else parts.push(part);
    }
    return parts.length === 1 ? parts[0]! : { kind: 'sequence', parts };
  }

  #skipIgnored(): void {
    do this.skipQuoteMarks();
    while (!this.isQuoting && (this.match(/\(\?#[^)]*\)/y) ?? (this.has('x') && this.match(/[ \t-\r]+|#[^\n]*/y))));
  }

  #quantified(body: Node): Node {
    this.#skipIgnored();
    const quantifier = this.isQuoting ? undefined : this.match(QUANTIFIER);
    if (!quantifier) return body;
    const [sign, minText, comma, maxText] = quantifier;
    const min = Number(minText ?? sign === '+');
    let max = sign === '?' ? 1 : Number(maxText || Infinity);
    if (minText && !comma) max = min;
    if (max < min) throw this.error('the counts are in the wrong order', quantifier.index);
    if ((max === Infinity ? min : max) > MAX_COUNT)
      throw this.error(`a count is limited to ${MAX_COUNT}`, quantifier.index);
    if (body.kind === 'anchor' || body.kind === 'boundary')
      throw this.error('there is nothing to repeat', quantifier.index);
    if (this.take('+')) return { kind: 'repeat', body, min, max, greed: 'possessive' };
    // The option U swaps greedy and lazy.
    const greed = this.take('?') === this.has('U') ? 'greedy' : 'lazy';
    return { kind: 'repeat', body, min, max, greed };
  }

  #atom(): Node {
    if (this.isQuoting) return this.literal(this.codePoint());
    const start = this.at;
    if (this.match(QUANTIFIER)) throw this.error('there is nothing to repeat', start);
    if (this.take('(')) return this.#parenthesis();
    if (this.take('[')) return { kind: 'set', set: readBrackets(this) };
    if (this.take('\\')) return readEscape(this);
    if (this.take('.')) return { kind: 'set', set: this.has('s') ? ANY : NOT_NEWLINE };
    if (this.take('^')) return { kind: 'anchor', anchor: this.has('m') ? 'line start' : 'start' };
    if (this.take('$')) return { kind: 'anchor', anchor: this.has('m') ? 'line end' : 'end or last newline' };
    return this.literal(this.codePoint());
  }

  #parenthesis(): Node {
    const look = this.match(LOOK);
    if (look) return this.#look(look);
    if (this.take('?>')) return { kind: 'atomic', body: choice(this.#groupBody()) };
    if (this.take('?|')) return choice(this.#groupBody(this.flags, true));
    if (this.take('?(')) return this.#conditional();
    const call = this.match(/\?(?:(R)|([+-]?\d+)|(?:&|P>)(\w+))\)/y);
    if (call) return { kind: 'call', group: this.groupReference(call[2] ?? call[3] ?? '0') };
    const reference = this.match(/\?P=(\w+)\)/y);
    if (reference)
      return { kind: 'backreference', group: this.groupReference(reference[1]!), ignoresCase: this.has('i') };
    const options = this.match(/\?(\^?)([imnsxJU]*)(?:-([imnsxJU]*))?([:)])/y);
    if (options) return this.#options(options);
    const verb = this.match(/\*(F|FAIL|COMMIT|PRUNE|SKIP)\)/y)?.[1];
    if (verb) {
      this.isPathDependent = true;
      return { kind: 'verb', verb: verb === 'F' ? 'FAIL' : (verb as Verb) };
    }

    const name = this.match(GROUP_NAME)?.slice(1).find(Boolean);
    if (name === undefined && this.match(/\?|\*[A-Za-z:]/y))
      throw this.error('this kind of group is not supported', this.at - 1);
    if (name === undefined && this.has('n')) return choice(this.#groupBody());
    const group = ++this.groups;
    if (name !== undefined && (this.names.get(name) ?? group) !== group && !this.has('J'))
      throw this.error(`two groups are named ${name}`);
    if (name !== undefined && !this.names.has(name)) this.names.set(name, group);
    return { kind: 'capture', group, body: choice(this.#groupBody()) };
  }

  #options([, reset, on, off = '', end]: RegExpExecArray): Node {
    const enabled = (reset ? this.flags.replace(/[imnsx]/g, '') : this.flags) + on!;
    const flags = [...new Set(enabled)].filter((flag) => !off.includes(flag)).join('');
    if (end === ':') return { kind: 'sequence', parts: [choice(this.#groupBody(flags))] };
    this.flags = flags;
    return EMPTY;
  }

  #look([, behind, sign]: RegExpExecArray): Lookaround {
    return { kind: 'look', isBehind: behind === '<', isNegative: sign === '!', body: choice(this.#groupBody()) };
  }

  #conditional(): Node {
    const condition = this.#condition();
    const [whenTrue, whenFalse = EMPTY, excess] = this.#groupBody();
    if (excess) throw this.error('a condition has two branches at most', this.at - 1);
    return { kind: 'conditional', condition, whenTrue: whenTrue!, whenFalse };
  }

  #condition(): Condition {
    const look = this.match(LOOK);
    if (look) return this.#look(look);
    if (this.take('DEFINE)')) return { kind: 'never' };
    if (this.take('R)')) return { kind: 'in call' };
    const group = this.match(/(?:([+-]?\w+)|<(\w+)>|'(\w+)')\)/y)
      ?.slice(1)
      .find(Boolean);
    if (group === undefined) throw this.error('this kind of condition is not supported');
    return { kind: 'is set', group: this.groupReference(group) };
  }

  /** Reads a group's branches and its `)`, and then restores the outer options. */
  #groupBody(flags = this.flags, sharesNumbers = false): Node[] {
    if (++this.#depth > MAX_DEPTH) throw this.error(`groups nest ${MAX_DEPTH} deep at most`);
    const outer = this.flags;
    this.flags = flags;
    const branches = this.#branches(sharesNumbers);
    if (!this.take(')')) throw this.error('a ")" is missing');
    this.flags = outer;
    this.#depth--;
    return branches;
  }
}

function choice(parts: readonly Node[]): Node {
  return parts.length === 1 ? parts[0]! : { kind: 'choice', parts };
}
