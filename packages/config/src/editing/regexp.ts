import { InvalidInput } from '@tocsin/model';
import { ExpressionType, regexFault } from '@tocsin/regex';
import { type Editor, basicEditor } from './editor.ts';

export const regexpEditor: Editor = basicEditor('regexp', ({ tables }, id) =>
  tables.regexp.get(id).expressions.forEach(({ expression, expression_type: type }, index) => {
    const error = type >= ExpressionType.matches && regexFault(expression);
    if (error) throw new InvalidInput(error, ['expressions', index, 'expression']);
  }),
);
