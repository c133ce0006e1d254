import { crc32 } from 'node:zlib';
import {
  type Bindings,
  calls,
  check,
  compile,
  type Evaluate,
  EvaluationError,
  type Expression,
  ExpressionError,
  historyCalls,
  isTimed,
  parse,
} from '@tocsin/expression';
import { RecoveryMode, type ValueType } from '@tocsin/model';
import { Chain } from '@tocsin/preprocessing';
import { Sandbox, stepScripts } from '@tocsin/scripting';
import { Retention } from '@tocsin/storage/rows';
import { ensure } from '@tocsin/utils';
import type { ExpressionBindings, FormulaSpec, ItemSpec, TriggerSpec } from '../messages.ts';

export interface CompiledTrigger {
  readonly problem: Evaluate;
  readonly recovery: Evaluate | undefined;
  readonly recovers: boolean;
  readonly isTimed: boolean;
  /** Every call by itself, to show why the trigger fired. */
  readonly calls: readonly { readonly node: Expression; readonly evaluate: Evaluate }[];
  readonly nameExpressions: readonly { readonly text: string; readonly evaluate: Evaluate }[];
}

const MAX_REMEMBERED = 50_000;
const runScript = stepScripts(await Sandbox.open());

/** Compiles once for all specs that are equal, though they arrive as copies. */
function sharing<Spec extends object, Compiled>(build: (spec: Spec) => Compiled): (spec: Spec) => Compiled {
  const byIdentity = new WeakMap<Spec, Compiled>();
  const byContent = new Map<string, Compiled>();
  return (spec) =>
    ensure(byIdentity, spec, () => {
      if (byContent.size >= MAX_REMEMBERED) byContent.clear();
      return ensure(byContent, JSON.stringify(spec), () => build(spec));
    });
}

/** A class, and no spread of the spec: all then have one shape, which keeps reading them fast for every value. */
export class CompiledItem {
  readonly key: string;
  readonly ownerName: string | undefined;
  readonly valueType: ValueType;
  readonly enabled: boolean;
  readonly reports: ItemSpec['reports'];
  readonly fault: string | undefined;
  readonly trendSeconds: number;
  /** In history or in trends. */
  readonly keptSeconds: number;
  readonly retention: Retention;
  readonly chain: Chain;
  /** A memory made under another signature is of no use. */
  readonly signature: number;

  constructor(spec: ItemSpec) {
    this.key = spec.key;
    this.ownerName = spec.ownerName;
    this.valueType = spec.valueType;
    this.enabled = spec.enabled;
    this.reports = spec.reports;
    this.fault = spec.fault;
    this.trendSeconds = spec.trendSeconds;
    this.keptSeconds = Math.max(spec.historySeconds, spec.trendSeconds);
    this.retention = new Retention(spec.historySeconds);
    this.chain = new Chain(spec.valueType, spec.steps, runScript);
    this.signature = crc32(JSON.stringify([spec.valueType, spec.steps]));
  }
}

export const compileItem = sharing((spec: ItemSpec) => new CompiledItem(spec));

function bindingsOf({ macros, globals }: ExpressionBindings, slotOf: Bindings['slotOf']): Bindings {
  return {
    slotOf,
    macro: (_, written) => macros[written] ?? new EvaluationError(`the macro ${written} is not defined, or is secret`),
    globals: new Map(globals),
  };
}

/** A later release may have stored a function that this one lacks. */
function failing(error: unknown): Evaluate {
  return () => new EvaluationError(error instanceof ExpressionError ? error.message : String(error));
}

export const compileFormula = sharing((spec: FormulaSpec): Evaluate => {
  try {
    const root = check(spec.text, { of: spec.of });
    const queries = historyCalls(root).map(({ query }) => query);
    return compile(
      root,
      bindingsOf(spec, (query) => queries.indexOf(query)),
    );
  } catch (error) {
    return failing(error);
  }
});

export const compileTrigger = sharing((spec: TriggerSpec): CompiledTrigger => {
  const { expression, recoveryMode, recoveryExpression, macros, globals } = spec;
  const bindings = bindingsOf(spec, ({ key }) => Number(key));
  const recovers = recoveryMode !== RecoveryMode.none;
  const nameExpressions = spec.nameExpressions.map((text) => ({
    text,
    evaluate: compileFormula({ text, of: 'macro', macros, globals }),
  }));
  try {
    const trees = (
      recoveryMode === RecoveryMode.recoveryExpression ? [expression, recoveryExpression] : [expression]
    ).map(parse);
    const [problem, recovery] = trees.map((tree) => compile(tree, bindings));
    const parts = trees.flatMap(calls).map((node) => ({ node, evaluate: compile(node, bindings) }));
    return { recovers, nameExpressions, problem: problem!, recovery, isTimed: trees.some(isTimed), calls: parts };
  } catch (error) {
    return { recovers, nameExpressions, problem: failing(error), recovery: undefined, isTimed: false, calls: [] };
  }
});
