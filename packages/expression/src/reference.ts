import type { Forms } from './functions/declaration.ts';
import { FAMILIES } from './functions/index.ts';
import type { Parameter } from './functions/parameters.ts';

export interface FunctionForm {
  readonly family: string;
  readonly name: string;
  /** As in `count(/host/key,period,<operator>,<pattern>)`. */
  readonly usage: string;
  readonly about: string;
  /** What each parameter that is more than a period must be. */
  readonly parameters: readonly string[];
}

function formsOf({
  history,
  filter,
  plain,
  list,
}: Forms): { operands: readonly string[]; about: string; parameters?: readonly Parameter<unknown>[] }[] {
  const named = ({ name, isOptional }: Parameter<unknown>): string => (isOptional ? `<${name}>` : name);
  return [
    history && { ...history, operands: ['/host/key', ...history.parameters.map(named)] },
    filter && { ...filter, operands: ['filter', ...filter.parameters.map(named)] },
    list,
    plain,
  ].filter((form) => form !== undefined);
}

/** For the manual, and for an editor to complete from. */
export function functionReference(): FunctionForm[] {
  return Object.entries(FAMILIES).flatMap(([family, functions]) =>
    Object.entries(functions).flatMap(([name, forms]) =>
      formsOf(forms).map(({ operands, about, parameters = [] }) => ({
        family,
        name,
        usage: `${name}(${operands.join()})`,
        about,
        parameters: parameters
          .filter(({ expects }) => expects.startsWith('one of'))
          .map((each) => `${each.name}: ${each.expects}`),
      })),
    ),
  );
}
