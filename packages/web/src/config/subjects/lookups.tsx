import { MappingType } from '@tocsin/model';
import { choice, code, lines, text, yesOrNo } from '../../forms/controls.tsx';
import { is, isNot, numbered, optionsOf } from '../../forms/field.ts';
import { rows } from '../../forms/rows.tsx';
import { codeColumn, column } from '../columns.tsx';
import { MACRO_FIELDS, nameInput } from '../common-fields.ts';
import type { Subjects } from '../subject.ts';
import { RegexpTest } from '../tools/regexp-test.tsx';

export const LOOKUPS: Subjects = {
  macros: {
    object: 'usermacro',
    suffix: 'global',
    needs: 'usermacro.createglobal',
    kind: 'globalmacro',
    idName: 'globalmacroid',
    nameField: 'macro',
    noun: 'global macro',
    plural: 'Global macros',
    section: 'Collect',
    about: 'A global macro holds wherever no host or template sets it.',
    params: { globalmacro: true },
    columns: [codeColumn('Value', 'value'), column('Description', 'description', 'minor')],
    fields: MACRO_FIELDS,
  },
  regexps: {
    object: 'regexp',
    kind: 'regexp',
    idName: 'regexpid',
    noun: 'regular expression',
    plural: 'Regular expressions',
    section: 'Collect',
    about: 'A global regular expression is used as @name.',
    params: { selectExpressions: 'extend' },
    fields: [
      nameInput,
      rows('expressions', 'All of these must hold', 'expression', [
        choice(
          'expression_type',
          'The text',
          numbered(['Includes', 'Includes any of', 'Does not include', 'Matches', 'Does not match']),
          { initial: '3' },
        ),
        code('expression', 'Expression'),
        choice(
          'exp_delimiter',
          'Separated by',
          [
            [',', ','],
            ['.', '.'],
            ['/', '/'],
          ],
          { when: is('expression_type', 1) },
        ),
        yesOrNo('case_sensitive', 'Case matters'),
      ]),
      lines('test_string', 'Test string', 2),
    ],
    tool: (props) => <RegexpTest {...props} />,
  },
  'value-maps': {
    object: 'valuemap',
    kind: 'valuemap',
    idName: 'valuemapid',
    noun: 'value map',
    plural: 'Value maps',
    owner: 'hostid',
    about: 'A value map shows 1 as "Up".',
    params: { selectMappings: 'extend' },
    fields: [
      nameInput,
      rows(
        'mappings',
        'Mappings',
        'mapping',
        [
          choice('type', 'A value that', optionsOf(MappingType)),
          code('value', 'Value', { when: isNot('type', MappingType.otherwise) }),
          text('newvalue', 'Shows as'),
        ],
        { isOrdered: true },
      ),
    ],
  },
};
