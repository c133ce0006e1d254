import { ExpressionError, quoted } from '@tocsin/expression';
import { InvalidInput, parseInput, schema, within } from '@tocsin/model';
import { z } from 'zod';
import type { Input } from './editor.ts';

/** Runs `work`, and turns an ExpressionError into an InvalidInput that names the field. */
export function withinField<T>(field: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof ExpressionError ? new InvalidInput(error.message, [field]) : error;
  }
}

const zmonShorthand = z.strictObject({
  item: z.string('must be an item, as in /host/key'),
  condition: schema.nonEmptyText(60_000),
});

/** Expands `zmon: {item, condition}`, which spares users the quoting that `zmon(item,"condition")` needs. */
export function expandZmonShorthand({ zmon, ...input }: Input): Input {
  if (zmon === undefined) return input;
  if (input.expression !== undefined) throw new InvalidInput('cannot be given together with an expression', ['zmon']);
  const { item, condition } = within('zmon', () => parseInput(zmonShorthand, zmon));
  return { ...input, expression: `zmon(${item},${quoted(condition)})=1` };
}
