import { lengthOf, singleCharacter } from './analysis.ts';
import type { CharSet } from './char-set.ts';
import { RegexError } from './errors.ts';
import { ANY } from './named-sets.ts';
import type { Condition, GroupReference, Lookaround, Node, Pattern } from './tree.ts';

/** The matcher's opcodes. `a` and `b` are an instruction's operands, and `target` is where it may jump. */
export const enum Op {
  Text,
  Set,
  /** From `a` to `b` characters of the set. */
  Greedy,
  Lazy,
  Possessive,
  /** Continues with the next instruction, and on failure tries `target`. */
  Fork,
  /** Jumps to `target`, and on failure tries the next instruction. */
  ForkLazily,
  Jump,
  /** Saves the position in register `a`. */
  Mark,
  /** Ends capture group `a`, which began at the position in register `b`. */
  Close,
  /** Jumps out of a loop to `target` if the iteration, whose start is in register `a`, matched nothing. */
  LeaveIfEmpty,
  Anchor,
  Boundary,
  Backreference,
  /** Runs the instructions up to the matching `Succeed` without backtracking into them, then jumps to `target`. */
  Atomic,
  /**
   * A lookaround: like `Atomic`, but consumes nothing. If the result is not `a`, it jumps to `b`, or fails if `b` is
   * 0.
   */
  Lookaround,
  StepBack,
  Succeed,
  /** Goes to `target` unless register `a` is set. */
  IfSet,
  Call,
  Return,
  Verb,
}

export interface Instruction {
  readonly op: Op;
  readonly a: number;
  b: number;
  target: number;
  readonly text: string;
  readonly set: CharSet;
}

/** Registers hold each group's start and end, then the call in progress, then marks. */
export interface Program {
  readonly instructions: readonly Instruction[];
  readonly groups: number;
  readonly registers: number;
}

const MAX_INSTRUCTIONS = 100_000;
const SIMPLE_REPEATS = { greedy: Op.Greedy, lazy: Op.Lazy, possessive: Op.Possessive };

export const callRegister = (groups: number): number => 2 * (groups + 1);

export function compile(pattern: Pattern): Program {
  return new Compiler(pattern).program();
}

class Compiler {
  readonly #instructions: Instruction[] = [];
  readonly #groupStarts = new Map<number, number>([[0, 0]]);
  #registers: number;
  #nodes = 0;

  constructor(private readonly pattern: Pattern) {
    this.#registers = callRegister(pattern.groups) + 1 + pattern.groups;
  }

  program(): Program {
    this.#node(this.pattern.root);
    this.#emit(Op.Return);
    this.#emit(Op.Succeed);
    for (const instruction of this.#instructions)
      if (instruction.op === Op.Call) instruction.target = this.#groupStarts.get(instruction.a)!;
    return { instructions: this.#instructions, groups: this.pattern.groups, registers: this.#registers };
  }

  get #here(): number {
    return this.#instructions.length;
  }

  #emit(op: Op, { a = 0, b = 0, target = 0, text = '', set = ANY }: Partial<Instruction> = {}): Instruction {
    this.#instructions.push({ op, a, b, target, text, set });
    return this.#instructions.at(-1)!;
  }

  #node(node: Node): unknown {
    if (++this.#nodes > MAX_INSTRUCTIONS) throw new RegexError('the regular expression is too large');
    switch (node.kind) {
      case 'text':
        return this.#emit(Op.Text, { text: node.text, a: node.text.charCodeAt(0) });
      case 'set':
        return this.#emit(Op.Set, node);
      case 'sequence':
        return node.parts.forEach((part) => this.#node(part));
      case 'choice':
        return this.#choice(node.parts, (part) => this.#node(part));
      case 'repeat':
        return this.#repeat(node);
      case 'capture':
        return this.#capture(node.group, node.body);
      case 'atomic':
        return this.#enclosed(this.#emit(Op.Atomic), () => this.#node(node.body));
      case 'look':
        return this.#look(node);
      case 'anchor':
        return this.#emit(Op.Anchor, { text: node.anchor });
      case 'boundary':
        return this.#emit(Op.Boundary, { set: node.word, a: Number(node.isNegative) });
      case 'backreference':
        return this.#emit(Op.Backreference, { a: this.#numberOf(node.group), b: Number(node.ignoresCase) });
      case 'call':
        return this.#emit(Op.Call, { a: this.#numberOf(node.group) });
      case 'conditional':
        return this.#conditional(node.condition, node.whenTrue, node.whenFalse);
      case 'verb':
        return this.#emit(Op.Verb, { text: node.verb });
      case 'reset start':
        return this.#emit(Op.Mark, { a: 0 });
    }
  }

  #numberOf(reference: GroupReference): number {
    const group = typeof reference === 'string' ? this.pattern.names.get(reference) : reference;
    if (group !== undefined && group <= this.pattern.groups) return group;
    throw new RegexError(`the regular expression has no group ${reference}`);
  }

  #choice(parts: readonly Node[], emitPart: (part: Node) => void): void {
    const exits = parts.slice(0, -1).map((part) => {
      const fork = this.#emit(Op.Fork);
      emitPart(part);
      const exit = this.#emit(Op.Jump);
      fork.target = this.#here;
      return exit;
    });
    emitPart(parts.at(-1)!);
    for (const exit of exits) exit.target = this.#here;
  }

  #repeat(node: Node & { kind: 'repeat' }): unknown {
    const { body, min, max, greed } = node;
    const set = singleCharacter(body);
    if (set) return this.#emit(SIMPLE_REPEATS[greed], { set, a: min, b: Math.min(max, 2 ** 30) });
    if (greed === 'possessive') return this.#node({ kind: 'atomic', body: { ...node, greed: 'greedy' } });

    const exits: Instruction[] = [];
    // A group that never matches here can still be called.
    if (max === 0) exits.push(this.#emit(Op.Jump));
    const copies = max === Infinity ? Math.max(0, min - 1) : Math.max(1, max);
    const fork = greed === 'greedy' ? Op.Fork : Op.ForkLazily;
    for (let copy = 0; copy < copies; copy++) {
      if (copy >= min) exits.push(this.#emit(fork));
      this.#node(body);
    }
    if (max === Infinity) {
      if (min === 0) exits.push(this.#emit(fork));
      const loopStart = this.#here;
      const mark = this.#registers++;
      this.#emit(Op.Mark, { a: mark });
      this.#node(body);
      exits.push(this.#emit(Op.LeaveIfEmpty, { a: mark }));
      this.#emit(greed === 'greedy' ? Op.ForkLazily : Op.Fork, { target: loopStart });
    }
    return exits.forEach((exit) => (exit.target = this.#here));
  }

  #capture(group: number, body: Node): void {
    const mark = callRegister(this.pattern.groups) + group;
    if (!this.#groupStarts.has(group)) this.#groupStarts.set(group, this.#here);
    this.#emit(Op.Mark, { a: mark });
    this.#node(body);
    this.#emit(Op.Close, { a: group, b: mark });
    if (this.pattern.isPathDependent) this.#emit(Op.Return, { a: group });
  }

  #enclosed(opening: Instruction, emitBody: () => void): Instruction {
    emitBody();
    this.#emit(Op.Succeed);
    opening.target = this.#here;
    return opening;
  }

  #look({ isBehind, isNegative, body }: Lookaround): Instruction {
    return this.#enclosed(this.#emit(Op.Lookaround, { a: Number(!isNegative) }), () => {
      if (!isBehind) {
        this.#node(body);
        return;
      }
      this.#choice(body.kind === 'choice' ? body.parts : [body], (part) => {
        const length = lengthOf(part);
        if (Number.isNaN(length)) throw new RegexError('a lookbehind in a regular expression must have a fixed length');
        this.#emit(Op.StepBack, { a: length });
        this.#node(part);
      });
    });
  }

  #condition(condition: Condition): Instruction {
    if (condition.kind === 'look') return this.#look(condition);
    if (condition.kind === 'is set') return this.#emit(Op.IfSet, { a: 2 * this.#numberOf(condition.group) + 1 });
    return this.#emit(condition.kind === 'never' ? Op.Jump : Op.IfSet, { a: callRegister(this.pattern.groups) });
  }

  #conditional(condition: Condition, whenTrue: Node, whenFalse: Node): void {
    const test = this.#condition(condition);
    this.#node(whenTrue);
    const exit = this.#emit(Op.Jump);
    test[condition.kind === 'look' ? 'b' : 'target'] = this.#here;
    this.#node(whenFalse);
    exit.target = this.#here;
  }
}
