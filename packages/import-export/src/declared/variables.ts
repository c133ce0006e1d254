import type { Diagnostics } from '../tree/diagnostics.ts';
import type { Fields, Node } from '../tree/node.ts';

/** Matches `${env:NAME}`, and its escaped form `$${env:NAME}`. */
const VARIABLE = /\$(\$?)\{env:(\w+)\}/g;

export function variablesIn(text: string): string[] {
  return Array.from(text.matchAll(VARIABLE), ([, escape, name]) => (escape ? [] : name!)).flat();
}

/** Expands variables in place. This runs after parsing, so a value can never change the structure of its file. */
export function expandVariables(
  node: Fields | Node[],
  owner: Fields,
  tag: string | undefined,
  environment: Readonly<Record<string, string>>,
  diagnostics: Diagnostics,
): void {
  for (const [key, value] of Object.entries(node)) {
    const mapping = Array.isArray(node) ? owner : node;
    const name = Array.isArray(node) ? tag : key;
    if (typeof value === 'object') expandVariables(value, mapping, name, environment, diagnostics);
    if (typeof value !== 'string' || !value.includes('{env:')) continue;
    (node as Fields)[key] = value.replace(VARIABLE, (written, escape: string, variable: string) => {
      if (!escape && !Object.hasOwn(environment, variable))
        diagnostics.error(mapping, name, `the environment has no variable ${variable}`);
      return escape ? written.slice(1) : (environment[variable] ?? '');
    });
  }
}
