import { InvalidInput } from '@tocsin/model';
import { ExpressionType, regexSyntaxError } from '@tocsin/regex';
import { basicEditor, type Editor } from './editor.ts';

export const regexpEditor: Editor = basicEditor('regexp', ({ tables }, id) =>
  tables.regexp.get(id).expressions.forEach(({ expression, expression_type: type }, index) => {
    const error = type >= ExpressionType.matches && regexSyntaxError(expression);
    if (error) throw new InvalidInput(error, ['expressions', index, 'expression']);
  }),
);
