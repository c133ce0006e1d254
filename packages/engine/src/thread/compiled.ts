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
import { createQuickStepRunners, createStepRunners, runXPath, Sandbox, startXPathThread } from '@tocsin/scripting';
import { Retention } from '@tocsin/storage/rows';
import { getOrCreate } from '@tocsin/utils';
import type { ExpressionBindings, FormulaSpec, ItemSpec, StepsSpec, TriggerSpec } from '../plans/types.ts';
import type { TimedSpec } from '../slow-path/time-budget.ts';

/** A trigger's expressions as functions. Triggers with equal specs share one. */
export interface CompiledTrigger extends TimedSpec {
  readonly problem: Evaluate;
  readonly recovery: Evaluate | undefined;
  /** False if the trigger never generates an OK event. */
  readonly recovers: boolean;
  /** Whether the trigger uses a function of time, such as `nodata`, and so also runs on a timer. */
  readonly isTimed: boolean;
  /** Each function call on its own, to show why the trigger fired. */
  readonly calls: readonly { readonly node: Expression; readonly evaluate: Evaluate }[];
  readonly nameExpressions: readonly { readonly text: string; readonly evaluate: Evaluate }[];
}

const MAX_MEMOIZED = 50_000;
/** A script that needs longer moves to the slow path. */
const QUICK_SCRIPT_MS = 20;
/** An expression cannot move to another thread, and its values are short. */
const EXPRESSION_XPATH_MS = 300;

const sandbox = await Sandbox.open();
const stepRunners = createStepRunners(sandbox);
const quickStepRunners = createQuickStepRunners(sandbox, QUICK_SCRIPT_MS);

/** Compiles once for all specs with equal content. Specs arrive from the main thread as copies. */
function memoizeByContent<Spec extends object, Compiled>(build: (spec: Spec) => Compiled): (spec: Spec) => Compiled {
  const byIdentity = new WeakMap<Spec, Compiled>();
  const byContent = new Map<string, Compiled>();
  return (spec) =>
    getOrCreate(byIdentity, spec, () => {
      if (byContent.size >= MAX_MEMOIZED) byContent.clear();
      return getOrCreate(byContent, JSON.stringify(spec), () => build(spec));
    });
}

/**
 * An item's spec with its preprocessing chain compiled. This is a class rather than a spread of the spec, so that all
 * instances have one V8 shape, which keeps the reads for every value fast.
 */
export class CompiledItem implements TimedSpec {
  slowUntil = Infinity;
  readonly key: string;
  readonly ownerName: string | undefined;
  readonly valueType: ValueType;
  readonly enabled: boolean;
  readonly isInternal: boolean;
  readonly configValueKind: ItemSpec['configValueKind'];
  readonly configError: string | undefined;
  readonly trendSeconds: number;
  /** The longer of the history and trend retentions. */
  readonly retentionSeconds: number;
  readonly retention: Retention;
  readonly stepsSpec: StepsSpec;
  /** Whether a value needs more than a conversion, so that it may be slow. */
  readonly hasSteps: boolean;
  /** Throws `Interrupted` instead of blocking or running long. */
  readonly quickChain: Chain;
  #chain: Chain | undefined;
  /** A checksum of the value type and steps. Step state that was made under another signature is discarded. */
  readonly signature: number;

  constructor(spec: ItemSpec) {
    this.key = spec.key;
    this.ownerName = spec.ownerName;
    this.valueType = spec.valueType;
    this.enabled = spec.enabled;
    this.isInternal = spec.isInternal ?? false;
    this.configValueKind = spec.configValueKind;
    this.configError = spec.configError;
    this.trendSeconds = spec.trendSeconds;
    this.retentionSeconds = Math.max(spec.historySeconds, spec.trendSeconds);
    this.retention = new Retention(spec.historySeconds);
    this.stepsSpec = { valueType: spec.valueType, steps: spec.steps, configValueKind: spec.configValueKind };
    this.hasSteps = spec.steps.length > 0 || spec.configValueKind === 'rows';
    this.quickChain = new Chain(spec.valueType, spec.steps, quickStepRunners);
    this.signature = crc32(JSON.stringify([spec.valueType, spec.steps]));
  }

  /** Runs the steps to their end, for where there is no slow path. */
  get chain(): Chain {
    return (this.#chain ??= new Chain(this.valueType, this.stepsSpec.steps, stepRunners));
  }
}

export const compileItem = memoizeByContent((spec: ItemSpec) => new CompiledItem(spec));

function bindingsOf({ macros, globals }: ExpressionBindings, slotOf: Bindings['slotOf']): Bindings {
  return {
    slotOf,
    macro: (_, written) => macros[written] ?? new EvaluationError(`the macro ${written} is not defined, or is secret`),
    globals: new Map(globals),
    runXPath: (xml, path) => runXPath(xml, path, EXPRESSION_XPATH_MS),
  };
}

/** An expression that does not compile evaluates to its error. A later release may have stored an unknown function. */
function alwaysError(error: unknown): Evaluate {
  return () => new EvaluationError(error instanceof ExpressionError ? error.message : String(error));
}

function prepareForXPath(expression: string): void {
  if (expression.includes('xmlxpath(')) startXPathThread();
}

export const compileFormula = memoizeByContent((spec: FormulaSpec): Evaluate => {
  prepareForXPath(spec.text);
  try {
    const root = check(spec.text, { of: spec.of, isStored: true });
    const queries = historyCalls(root).map(({ query }) => query);
    return compile(
      root,
      bindingsOf(spec, (query) => queries.indexOf(query)),
    );
  } catch (error) {
    return alwaysError(error);
  }
});

export const compileTrigger = memoizeByContent((spec: TriggerSpec): CompiledTrigger => {
  const { expression, recoveryMode, recoveryExpression, macros, globals } = spec;
  prepareForXPath(`${expression} ${recoveryExpression}`);
  const bindings = bindingsOf(spec, ({ key }) => Number(key));
  const recovers = recoveryMode !== RecoveryMode.none;
  const nameExpressions = spec.nameExpressions.map((text) => ({
    text,
    evaluate: compileFormula({ text, of: 'macro', macros, globals }),
  }));
  try {
    const hasRecoveryExpression = recoveryMode === RecoveryMode.recoveryExpression;
    const trees = (hasRecoveryExpression ? [expression, recoveryExpression] : [expression]).map(parse);
    const [problem, recovery] = trees.map((tree) => compile(tree, bindings));
    const compiledCalls = trees.flatMap(calls).map((node) => ({ node, evaluate: compile(node, bindings) }));
    return {
      recovers,
      nameExpressions,
      problem: problem!,
      recovery,
      isTimed: trees.some(isTimed),
      calls: compiledCalls,
      slowUntil: Infinity,
    };
  } catch (error) {
    const problem = alwaysError(error);
    return { recovers, nameExpressions, problem, recovery: undefined, isTimed: false, calls: [], slowUntil: 0 };
  }
});
