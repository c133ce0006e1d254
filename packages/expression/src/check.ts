import { convertOldExpression } from './old-syntax/convert.ts';
import { parse } from './syntax/parse.ts';
import { ExpressionError } from './syntax/scanner.ts';
import type { Expression } from './syntax/tree.ts';
import { type ExpressionUsage, validate } from './validate.ts';

/** Parses and validates an expression that a user wrote. Throws an `ExpressionError`. */
export function check(text: string, usage: ExpressionUsage): Expression {
  let root;
  try {
    root = parse(text);
  } catch (error) {
    const converted = convertOldExpression(text);
    if (converted === text) throw error;
    throw new ExpressionError(
      `this is the syntax from before Zabbix 5.4; write ${converted}`,
      (error as ExpressionError).position,
    );
  }
  validate(root, usage);
  return root;
}
