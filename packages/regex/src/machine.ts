import { countWork } from '@tocsin/utils';
import type { CharSet } from './char-set.ts';
import { RunawayError } from './errors.ts';
import { callRegister, type Instruction, Op, type Program } from './program.ts';

/** The kind of a frame on the backtracking stack. Three numbers follow it. */
const enum Frame {
  /** An instruction and a position to try. */
  Choice,
  /** A register and its former value. */
  Undo,
  /** A greedy repeat: its instruction, its current end, and its earliest allowed end. */
  GreedyRepeat,
  /** A lazy repeat: its instruction, its current end, and how many more characters it may take. */
  LazyRepeat,
  /** A verb and its position. */
  Verb,
}

const FRAME_SIZE = 4;
const MAX_STACK = 16 * 1024 * 1024;
const MAX_NESTING = 1000;
const CALL_STEPS = 50;
/** A long match reports its work this often, so that it can be interrupted. */
const STEPS_PER_REPORT = 50_000;
const NEWLINE = 0x0a;
export const FAILED = -1;

// All patterns share one stack, because matching is synchronous.
let stack = new Int32Array(1024);

/** Runs a program by backtracking, and counts its steps. */
export class Machine {
  readonly registers: Int32Array;
  /** Where a backtracking verb such as `(*SKIP)` makes the next attempt begin; otherwise 0. */
  resumeAt = 0;
  #text = '';
  #searchStart = 0;
  /** Counts down to the next report. */
  #steps = 0;
  /** How many more steps may be reported before the match counts as a runaway. */
  #budget = 0;
  #stepsPerReport = STEPS_PER_REPORT;
  #top = 0;
  #calls: { group: number; returnTo: number; registers: Int32Array }[] = [];
  readonly #instructions: readonly Instruction[];
  readonly #callRegister: number;

  constructor({ instructions, groups, registers }: Program) {
    this.registers = new Int32Array(registers);
    this.#instructions = instructions;
    this.#callRegister = callRegister(groups);
  }

  get stepsLeft(): number {
    return this.#budget;
  }

  begin(text: string, searchStart: number, steps: number): void {
    this.#text = text;
    this.#searchStart = searchStart;
    this.#stepsPerReport = Math.min(STEPS_PER_REPORT, steps);
    this.#steps = this.#stepsPerReport;
    this.#budget = steps;
    this.#top = 0;
    this.registers.fill(-1);
    if (this.#calls.length > 0) this.#calls = [];
  }

  /** Reports the steps since the last report. */
  reportWork(): void {
    const steps = this.#stepsPerReport - this.#steps;
    this.#steps = this.#stepsPerReport;
    this.#budget -= steps;
    if (this.#budget < 0) throw new RunawayError();
    countWork(steps);
  }

  /** Tries to match at `start`. Returns the end of the match, or `FAILED`. */
  attempt(start: number): number {
    this.resumeAt = 0;
    this.registers[0] = start;
    return this.#run(0, start, 0);
  }

  /** Returns the end of the run of at most `max` characters from the set. */
  span(set: CharSet, at: number, max: number): number {
    const text = this.#text;
    const start = at;
    for (; max > 0 && at < text.length; max--) {
      const code = text.codePointAt(at)!;
      if (!set.has(code)) break;
      at += code > 0xffff ? 2 : 1;
    }
    this.#steps -= (at - start) >> 2;
    return at;
  }

  #run(pc: number, at: number, nesting: number): number {
    const text = this.#text;
    const { registers } = this;
    const base = this.#top;
    if (nesting > MAX_NESTING) throw new RunawayError();

    for (;;) {
      if (--this.#steps < 0) this.reportWork();
      const instruction = this.#instructions[pc++]!;
      const { a } = instruction;
      switch (instruction.op) {
        case Op.Text:
          if (text.charCodeAt(at) !== a || !text.startsWith(instruction.text, at)) break;
          at += instruction.text.length;
          continue;
        case Op.Set:
          at = this.#matchCount(instruction.set, at, 1);
          if (at === FAILED) break;
          continue;
        case Op.Greedy:
        case Op.Possessive: {
          const minEnd = this.#matchCount(instruction.set, at, a);
          if (minEnd === FAILED) break;
          at = this.span(instruction.set, minEnd, instruction.b - a);
          if (at > minEnd && instruction.op === Op.Greedy) this.#push(Frame.GreedyRepeat, pc, at, minEnd);
          continue;
        }
        case Op.Lazy:
          at = this.#matchCount(instruction.set, at, a);
          if (at === FAILED) break;
          if (instruction.b > a) this.#push(Frame.LazyRepeat, pc, at, instruction.b - a);
          continue;
        case Op.Fork:
          this.#push(Frame.Choice, instruction.target, at, 0);
          continue;
        case Op.ForkLazily:
          this.#push(Frame.Choice, pc, at, 0);
          pc = instruction.target;
          continue;
        case Op.Jump:
          pc = instruction.target;
          continue;
        case Op.Mark:
          this.#setRegister(a, at);
          continue;
        case Op.Close:
          this.#setRegister(2 * a, registers[instruction.b]!);
          this.#setRegister(2 * a + 1, at);
          continue;
        case Op.LeaveIfEmpty:
          if (registers[a] === at) pc = instruction.target;
          continue;
        case Op.Anchor:
          if (this.#isAt(instruction.text, at)) continue;
          break;
        case Op.Boundary:
          if (this.#isBoundary(instruction.set, at) === (a === 0)) continue;
          break;
        case Op.Backreference:
          at = this.#matchBackreference(a, instruction.b === 1, at);
          if (at === FAILED) break;
          continue;
        case Op.Atomic:
          at = this.#run(pc, at, nesting + 1);
          if (at === FAILED) break;
          pc = instruction.target;
          continue;
        case Op.Lookaround: {
          const holds = (this.#run(pc, at, nesting + 1) !== FAILED) === (a === 1);
          if (!holds && instruction.b === 0) break;
          pc = holds ? instruction.target : instruction.b;
          continue;
        }
        case Op.StepBack:
          for (let count = a; count > 0 && at >= 0; count--) at = previousIndex(text, at);
          this.#steps -= a >> 2;
          if (at < 0) break;
          continue;
        case Op.Succeed:
          if (nesting > 0) this.#dropChoices(base);
          return at;
        case Op.IfSet:
          if (registers[a] === -1) pc = instruction.target;
          continue;
        case Op.Call:
          this.#steps -= CALL_STEPS + registers.length;
          this.#setRegister(
            this.#callRegister,
            this.#calls.push({ group: a, returnTo: pc, registers: registers.slice() }) - 1,
          );
          pc = instruction.target;
          continue;
        case Op.Return:
          if (registers[this.#callRegister] !== -1) pc = this.#returnFrom(a, pc);
          continue;
        case Op.Verb:
          if (instruction.text === 'FAIL') break;
          this.#push(Frame.Verb, pc, at, 0);
          continue;
      }

      // The instruction failed: backtrack to the most recent alternative.
      do {
        if (this.#top === base) return FAILED;
        this.#top -= FRAME_SIZE;
        const frame = this.#top;
        pc = stack[frame + 1]!;
        at = this.#backtrack(stack[frame]!, pc, stack[frame + 2]!, stack[frame + 3]!);
      } while (at === FAILED);
    }
  }

  /** Handles a popped frame. Returns the position to continue from, or `FAILED` if the frame has no alternative left. */
  #backtrack(kind: Frame, pc: number, at: number, limit: number): number {
    if (kind === Frame.Undo) this.registers[pc] = at;
    if (kind === Frame.Undo || this.resumeAt > 0) return FAILED;
    if (kind === Frame.Choice) return at;
    const text = this.#text;
    const repeat = this.#instructions[pc - 1]!;
    if (kind === Frame.Verb) {
      const next = this.registers[0]! + 1;
      this.resumeAt = repeat.text === 'COMMIT' ? Infinity : Math.max(next, repeat.text === 'SKIP' ? at : 0);
      return FAILED;
    }
    if (kind === Frame.LazyRepeat) {
      const further = this.#matchCount(repeat.set, at, 1);
      if (further !== FAILED && limit > 1) this.#push(kind, pc, further, limit - 1);
      return further;
    }
    const next = this.#instructions[pc]!;
    let nearer = previousIndex(text, at);
    if (next.op === Op.Text) while (nearer > limit && text.charCodeAt(nearer) !== next.a) nearer--;
    this.#steps -= (at - nearer) >> 2;
    if (nearer > limit) this.#push(kind, pc, nearer, limit);
    return nearer;
  }

  #matchCount(set: CharSet, at: number, count: number): number {
    const text = this.#text;
    this.#steps -= count >> 2;
    for (; count > 0; count--) {
      if (at >= text.length) return FAILED;
      const code = text.codePointAt(at)!;
      if (!set.has(code)) return FAILED;
      at += code > 0xffff ? 2 : 1;
    }
    return at;
  }

  #push(kind: Frame, first: number, second: number, third: number): void {
    const top = this.#top;
    if (top === stack.length) growStack();
    stack[top] = kind;
    stack[top + 1] = first;
    stack[top + 2] = second;
    stack[top + 3] = third;
    this.#top = top + FRAME_SIZE;
  }

  #setRegister(register: number, value: number): void {
    this.#push(Frame.Undo, register, this.registers[register]!, 0);
    this.registers[register] = value;
  }

  #dropChoices(base: number): void {
    let kept = base;
    for (let frame = base; frame < this.#top; frame += FRAME_SIZE) {
      if (stack[frame] !== Frame.Undo) continue;
      stack.copyWithin(kept, frame, frame + FRAME_SIZE);
      kept += FRAME_SIZE;
    }
    this.#steps -= (kept - base) / FRAME_SIZE;
    this.#top = kept;
  }

  /** As in PCRE, the captures made inside a subroutine call are discarded when it returns. */
  #returnFrom(group: number, pc: number): number {
    const call = this.#calls[this.registers[this.#callRegister]!]!;
    if (call.group !== group) return pc;
    call.registers.forEach((value, register) => {
      if (register > 0 && this.registers[register] !== value) this.#setRegister(register, value);
    });
    return call.returnTo;
  }

  #isAt(anchor: string, at: number): boolean {
    const text = this.#text;
    switch (anchor) {
      case 'line start':
        return at === 0 || (text.charCodeAt(at - 1) === NEWLINE && at < text.length);
      case 'line end':
        return at === text.length || text.charCodeAt(at) === NEWLINE;
      case 'end or last newline':
        return at === text.length || (at === text.length - 1 && text.charCodeAt(at) === NEWLINE);
      case 'start':
        return at === 0;
      case 'end':
        return at === text.length;
      default:
        return at === this.#searchStart;
    }
  }

  #isBoundary(word: CharSet, at: number): boolean {
    const text = this.#text;
    return (
      (at > 0 && word.has(text.codePointAt(previousIndex(text, at))!)) !==
      (at < text.length && word.has(text.codePointAt(at)!))
    );
  }

  #matchBackreference(group: number, ignoresCase: boolean, at: number): number {
    const end = this.registers[2 * group + 1]!;
    if (end === -1) return FAILED;
    const captured = this.#text.slice(this.registers[2 * group], end);
    const here = this.#text.slice(at, at + captured.length);
    this.#steps -= captured.length >> 2;
    return here === captured || (ignoresCase && here.toLowerCase() === captured.toLowerCase())
      ? at + here.length
      : FAILED;
  }
}

function previousIndex(text: string, at: number): number {
  return at > 1 && text.codePointAt(at - 2)! > 0xffff ? at - 2 : at - 1;
}

function growStack(): void {
  if (stack.length >= MAX_STACK) throw new RunawayError();
  const larger = new Int32Array(2 * stack.length);
  larger.set(stack);
  stack = larger;
}
