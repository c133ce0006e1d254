import { suggestion } from '@tocsin/utils';
import { fromValue } from './conversion.ts';
import { ConditionError, PythonError } from './errors.ts';
import { BUILTINS } from './library/builtins.ts';
import { METHOD_NAMES, methodOf } from './library/methods.ts';
import { HISTORY_METHOD_NAMES, SERIES } from './library/series.ts';
import { calculate, compare, index, slice } from './operators.ts';
import { type ConditionContext, ELEMENT_BYTES, Run } from './run.ts';
import { parse } from './syntax/parse.ts';
import type { Collection, Node, Target } from './syntax/tree.ts';
import { call, defined, Dict, isTrue, itemsOf, type Py, PySet, Tuple } from './values.ts';

/** Whether there is a problem. It throws a `PythonError`, and lets through whatever its surroundings throw. */
export type Condition = (around: ConditionContext) => boolean;

/** The values of the names that lambdas and comprehensions have bound, outermost first. */
type Locals = readonly Py[];
type Evaluate = (run: Run, locals: Locals) => Py;
type Of<Kind extends Node['kind']> = Node & { kind: Kind };

const GLOBALS = new Map(Object.entries({ ...BUILTINS, ...SERIES }));
const METHODS = [...METHOD_NAMES, ...HISTORY_METHOD_NAMES];

/** Throws a `ConditionError`. */
export function compileCondition(source: string): Condition {
  const evaluate = compile(parse(source), []);
  return (around) => isTrue(evaluate(new Run(around), []));
}

function compile(node: Node, names: readonly string[]): Evaluate {
  const evaluate = compileKind(node, names, (inner) => compile(inner, names));
  return (run, locals) => {
    run.spend(1);
    return evaluate(run, locals);
  };
}

function compileKind(node: Node, names: readonly string[], part: (inner: Node) => Evaluate): Evaluate {
  const parts = (nodes: Iterable<Node>): ((run: Run, locals: Locals) => Py[]) => {
    const all = Array.from(nodes, part);
    return (run, locals) => all.map((each) => each(run, locals));
  };
  switch (node.kind) {
    case 'constant':
      return () => node.value;
    case 'name':
      return compileName(node, names);
    case 'collection': {
      const elements = parts(node.elements);
      return (run, locals) => collect(run, node.of, elements(run, locals));
    }
    case 'comprehension':
      return compileComprehension(node, names);
    case 'unary': {
      const [{ operator }, operand] = [node, part(node.operand)];
      if (operator === 'not') return (run, locals) => !isTrue(operand(run, locals));
      return (run, locals) =>
        calculate(run, operator === '~' ? '^' : operator, operator === '~' ? -1n : 0n, operand(run, locals));
    }
    case 'logic':
    case 'comparison':
    case 'arithmetic':
      return compileChain(node, part);
    case 'conditional': {
      const [test, yes, no] = [part(node.test), part(node.yes), part(node.no)];
      return (run, locals) => (isTrue(test(run, locals)) ? yes : no)(run, locals);
    }
    case 'lambda': {
      const defaults = Array.from(node.parameters, ([name, fallback]) => [name, fallback && part(fallback)] as const);
      const body = compile(node.body, [...names, ...node.parameters.keys()]);
      return (run, locals) => {
        const signature = Object.fromEntries(defaults.map(([name, fallback]) => [name, fallback?.(run, locals)]));
        return defined(signature, (_, values) => body(run, [...locals, ...Object.values(values)]));
      };
    }
    case 'call': {
      const [callee, given, named, keys] = [
        part(node.callee),
        parts(node.given),
        parts(node.named.values()),
        [...node.named.keys()],
      ];
      return (run, locals) =>
        call(
          run,
          callee(run, locals),
          given(run, locals),
          new Map(named(run, locals).map((value, place) => [keys[place]!, value])),
        );
    }
    case 'method': {
      if (!METHODS.includes(node.name))
        throw new ConditionError(`there is no method ${node.name}${suggestion(node.name, METHODS)}`, node.at);
      const self = part(node.self);
      return (run, locals) => methodOf(run, self(run, locals), node.name);
    }
    case 'index': {
      const [container, key] = [part(node.container), part(node.key)];
      return (run, locals) => index(run, container(run, locals), key(run, locals));
    }
    case 'slice': {
      const [container, bounds] = [part(node.container), parts(node.bounds)];
      return (run, locals) => slice(run, container(run, locals), bounds(run, locals));
    }
  }
}

function compileName({ name, at }: Of<'name'>, names: readonly string[]): Evaluate {
  const place = names.lastIndexOf(name);
  if (place !== -1) return (_, locals) => locals[place]!;
  const global = GLOBALS.get(name);
  if (global) return () => global;
  if (name !== 'value')
    throw new ConditionError(`there is no name ${name}${suggestion(name, ['value', ...names, ...GLOBALS.keys()])}`, at);
  return (run) => {
    const [newest] = run.around.last(1);
    if (newest === undefined) throw new PythonError('the item has no value yet');
    return fromValue(run, newest);
  };
}

function compileChain(node: Of<'logic' | 'comparison' | 'arithmetic'>, part: (inner: Node) => Evaluate): Evaluate {
  const first = part(node.first);
  const links = node.links.map(({ operator, operand }) => ({ operator, operand: part(operand) }));
  return (run, locals) => {
    let left = first(run, locals);
    for (const { operator, operand } of links) {
      if (node.kind === 'logic' && isTrue(left) === (operator === 'or')) return left;
      const right = operand(run, locals);
      if (node.kind === 'comparison' && !compare(run, operator, left, right)) return false;
      left = node.kind === 'arithmetic' ? calculate(run, operator, left, right) : right;
    }
    return node.kind === 'comparison' || left;
  };
}

function compileComprehension(node: Of<'comprehension'>, outer: readonly string[]): Evaluate {
  let names = outer;
  const clauses = node.clauses.map(({ target, source, conditions }) => {
    const items = compile(source, names);
    names = [...names, ...namesIn(target)];
    return { target, items, conditions: conditions.map((each) => compile(each, names)) };
  });
  const element = compile(node.element, names);
  return (run, start) => {
    const elements: Py[] = [];
    (function loop(depth: number, locals: Locals): void {
      const clause = clauses[depth];
      if (!clause) return void elements.push(element(run, locals));
      for (const item of itemsOf(run, clause.items(run, locals))) {
        const inner = [...locals, ...unpack(run, clause.target, item)];
        if (clause.conditions.every((holds) => isTrue(holds(run, inner)))) loop(depth + 1, inner);
      }
    })(0, start);
    return collect(run, node.of, elements);
  };
}

function namesIn(target: Target): string[] {
  return typeof target === 'string' ? [target] : target.flatMap(namesIn);
}

function unpack(run: Run, target: Target, value: Py): Py[] {
  if (typeof target === 'string') return [value];
  const items = itemsOf(run, value);
  if (items.length !== target.length)
    throw new PythonError(`cannot unpack ${items.length} values into ${target.length} names`);
  return target.flatMap((each, place) => unpack(run, each, items[place]!));
}

function collect(run: Run, of: Collection, elements: readonly Py[]): Py {
  run.allocate((elements.length + 1) * ELEMENT_BYTES);
  if (of === 'dict')
    return new Dict(
      run,
      elements.map((pair) => (pair as Tuple).items as [Py, Py]),
    );
  return of === 'list' ? elements : of === 'tuple' ? new Tuple(elements) : new PySet(run, elements);
}
