import { ANY, NOT_NEWLINE } from '../named-sets.ts';
import { type Condition, EMPTY, type Look, type Node, type Pattern, type Verb } from '../tree.ts';
import { readBrackets } from './brackets.ts';
import { readEscape } from './escapes.ts';
import { Reader } from './reader.ts';

const MAX_DEPTH = 200;
const MAX_COUNT = 65_535;
const QUANTIFIER = /[*+?]|\{(\d+)(,(\d*))?\}/y;
const GROUP_NAME = /\?(?:P?<([A-Za-z_]\w*)>|'([A-Za-z_]\w*)')/y;
const LOOK = /\?(<?)([=!])/y;

export function parse(source: string, flags: string): Pattern {
  return new Parser(source, flags).pattern();
}

class Parser extends Reader {
  #depth = 0;

  pattern(): Pattern {
    for (let found; (found = this.match(/\(\*(UTF8?|UCP|LF|NO_\w+|BSR_UNICODE)\)/y));)
      this.isUnicode ||= found[1] === 'UCP';
    const root = choice(this.#branches());
    if (this.next !== undefined) throw this.error('the ")" closes nothing');
    return { root, groups: this.groups, names: this.names, hasMemory: this.hasMemory };
  }

  /** With `sharesNumbers`, each branch numbers its groups from the same start. */
  #branches(sharesNumbers = false): Node[] {
    const branches = [];
    const before = this.groups;
    let most = before;
    do {
      if (sharesNumbers) this.groups = before;
      branches.push(this.#sequence());
      most = Math.max(most, this.groups);
    } while (this.take('|'));
    this.groups = most;
    return branches;
  }

  #sequence(): Node {
    const parts: Node[] = [];
    for (
      this.#skipFiller();
      this.next !== undefined && (this.isQuoting || !'|)'.includes(this.next));
      this.#skipFiller()
    ) {
      const part = this.#quantified(this.#atom());
      const previous = parts.at(-1);
      if (part.kind === 'text' && previous?.kind === 'text')
        parts[parts.length - 1] = { kind: 'text', text: previous.text + part.text };
      else parts.push(part);
    }
    return parts.length === 1 ? parts[0]! : { kind: 'sequence', parts };
  }

  #skipFiller(): void {
    do this.skipQuoteMarks();
    while (!this.isQuoting && (this.match(/\(\?#[^)]*\)/y) ?? (this.has('x') && this.match(/[ \t-\r]+|#[^\n]*/y))));
  }

  #quantified(body: Node): Node {
    this.#skipFiller();
    const found = this.isQuoting ? undefined : this.match(QUANTIFIER);
    if (!found) return body;
    const [sign, least, comma, most] = found;
    const min = Number(least ?? sign === '+');
    const max = sign === '?' ? 1 : least && !comma ? min : Number(most || Infinity);
    if (max < min) throw this.error('the counts are in the wrong order', found.index);
    if ((max === Infinity ? min : max) > MAX_COUNT) throw this.error(`a count is limited to ${MAX_COUNT}`, found.index);
    if (body.kind === 'anchor' || body.kind === 'boundary') throw this.error('there is nothing to repeat', found.index);
    const greed = this.take('+') ? 'possessive' : this.take('?') === this.has('U') ? 'greedy' : 'lazy';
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
    let found;
    if ((found = this.match(LOOK))) return this.#look(found);
    if (this.take('?>')) return { kind: 'atomic', body: choice(this.#inside()) };
    if (this.take('?|')) return choice(this.#inside(this.flags, true));
    if (this.take('?(')) return this.#conditional();
    if ((found = this.match(/\?(?:(R)|([+-]?\d+)|(?:&|P>)(\w+))\)/y)))
      return { kind: 'call', group: this.groupReference(found[2] ?? found[3] ?? '0') };
    if ((found = this.match(/\?P=(\w+)\)/y)))
      return { kind: 'backreference', group: this.groupReference(found[1]!), ignoresCase: this.has('i') };
    if ((found = this.match(/\?(\^?)([imnsxJU]*)(?:-([imnsxJU]*))?([:)])/y))) return this.#options(found);
    if ((found = this.match(/\*(F|FAIL|COMMIT|PRUNE|SKIP)\)/y))) {
      this.hasMemory = true;
      return { kind: 'verb', verb: found[1] === 'F' ? 'FAIL' : (found[1] as Verb) };
    }

    const name = this.match(GROUP_NAME)?.slice(1).find(Boolean);
    if (name === undefined && this.match(/\?|\*[A-Za-z:]/y))
      throw this.error('this kind of group is not supported', this.at - 1);
    if (name === undefined && this.has('n')) return choice(this.#inside());
    const group = ++this.groups;
    if (name !== undefined && (this.names.get(name) ?? group) !== group && !this.has('J'))
      throw this.error(`two groups are named ${name}`);
    if (name !== undefined && !this.names.has(name)) this.names.set(name, group);
    return { kind: 'capture', group, body: choice(this.#inside()) };
  }

  #options([, reset, on, off = '', end]: RegExpExecArray): Node {
    const all = (reset ? this.flags.replace(/[imnsx]/g, '') : this.flags) + on!;
    const flags = [...new Set(all)].filter((flag) => !off.includes(flag)).join('');
    if (end === ':') return { kind: 'sequence', parts: [choice(this.#inside(flags))] };
    this.flags = flags;
    return EMPTY;
  }

  #look([, behind, sign]: RegExpExecArray): Look {
    return { kind: 'look', isBehind: behind === '<', isNegative: sign === '!', body: choice(this.#inside()) };
  }

  #conditional(): Node {
    const condition = this.#condition();
    const [yes, no = EMPTY, excess] = this.#inside();
    if (excess) throw this.error('a condition has two branches at most', this.at - 1);
    return { kind: 'conditional', condition, yes: yes!, no };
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

  /** Up to and including the `)`, where the options from before are back in force. */
  #inside(flags = this.flags, sharesNumbers = false): Node[] {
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
