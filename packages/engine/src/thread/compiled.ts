import { crc32 } from 'node:zlib';
import { type Bindings, compile, type Evaluate, Fault, isTimed, parse } from '@tocsin/expression';
import { ensure, RecoveryMode } from '@tocsin/model';
import { Chain } from '@tocsin/preprocessing';
import { Retention } from '@tocsin/storage/rows';
import type { ItemSpec, TriggerSpec } from '../messages.ts';

export interface CompiledItem extends ItemSpec {
  readonly chain: Chain;
  /** A memory made under another signature is of no use. */
  readonly signature: number;
  readonly retention: Retention;
}

export interface CompiledTrigger {
  readonly problem: Evaluate;
  readonly recovery: Evaluate | undefined;
  readonly recovers: boolean;
  readonly isTimed: boolean;
}

const MAX_REMEMBERED = 50_000;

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

export const compileItem = sharing((spec: ItemSpec): CompiledItem => ({
  ...spec,
  chain: new Chain(spec.valueType, spec.steps),
  signature: crc32(JSON.stringify([spec.valueType, spec.steps])),
  retention: new Retention(spec.historySeconds),
}));

export const compileTrigger = sharing(
  ({ expression, recoveryMode, recoveryExpression, macros }: TriggerSpec): CompiledTrigger => {
    const bindings: Bindings = {
      slotOf: ({ key }) => Number(key),
      macro: (_, written) => macros[written] ?? new Fault(`the macro ${written} is not defined, or is secret`),
    };
    const recovers = recoveryMode !== RecoveryMode.none;
    try {
      const trees = (
        recoveryMode === RecoveryMode.recoveryExpression ? [expression, recoveryExpression] : [expression]
      ).map(parse);
      const [problem, recovery] = trees.map((tree) => compile(tree, bindings));
      return { problem: problem!, recovery, recovers, isTimed: trees.some(isTimed) };
    } catch (error) {
      // A later release may have stored a function that this one lacks.
      return { problem: () => new Fault(String(error)), recovery: undefined, recovers, isTimed: false };
    }
  },
);
