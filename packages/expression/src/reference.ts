import type { Overloads } from './functions/declaration.ts';
import { EXAMPLES } from './functions/examples.ts';
import { FAMILIES } from './functions/index.ts';
import type { Parameter } from './functions/parameters.ts';

/** One row of the function reference. The API returns these fields as they are named here. */
interface ReferenceEntry {
  readonly family: string;
  readonly name: string;
  /** As in `count(/host/key,period,<operator>,<pattern>)`. */
  readonly usage: string;
  readonly about: string;
  /** The choices of each parameter that takes one of a fixed set of words. */
  readonly parameters: readonly string[];
  readonly example: string;
}

interface Overload {
  readonly kind: keyof Overloads;
  readonly operands: readonly string[];
  readonly about: string;
  readonly parameters?: readonly Parameter<unknown>[];
}

function listOverloads({ history, filter, plain, list }: Overloads): Overload[] {
  const label = ({ name, isOptional }: Parameter<unknown>): string => (isOptional ? `<${name}>` : name);
  const overloads: (Overload | undefined)[] = [
    history && { ...history, kind: 'history', operands: ['/host/key', ...history.parameters.map(label)] },
    filter && { ...filter, kind: 'filter', operands: ['filter', ...filter.parameters.map(label)] },
    list && { ...list, kind: 'list' },
    plain && { ...plain, kind: 'plain' },
  ];
  return overloads.filter((overload) => overload !== undefined);
}

function findExample(name: string, kind: keyof Overloads): string {
  const examples = EXAMPLES[name];
  return (typeof examples === 'string' ? examples : examples?.[kind]) ?? '';
}

/** Describes every overload of every function, for docs/functions.md and for completion in the editor. */
export function functionReference(): ReferenceEntry[] {
  return Object.entries(FAMILIES).flatMap(([family, functions]) =>
    Object.entries(functions).flatMap(([name, forms]) =>
      listOverloads(forms).map(({ kind, operands, about, parameters = [] }) => ({
        family,
        name,
        usage: `${name}(${operands.join()})`,
        about,
        parameters: parameters
          .filter(({ expects }) => expects.startsWith('one of'))
          .map((parameter) => `${parameter.name}: ${parameter.expects}`),
        example: findExample(name, kind),
      })),
    ),
  );
}
