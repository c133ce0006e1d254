import { MappingType } from '@tocsin/model';
import { codeField, selectField, textAreaField, textField, yesNoField } from '../../../forms/controls.tsx';
import { enumOptions, fieldIs, fieldIsNot, indexedOptions } from '../../../forms/field.ts';
import { rowsField } from '../../../forms/rows.tsx';
import { codeColumn, fieldColumn } from '../columns.tsx';
import { MACRO_FIELDS, NAME_FIELD } from '../common-fields.ts';
import type { EntityPages } from '../entity-page.ts';
import { RegexpTest } from '../tools/regexp-test.tsx';

export const LOOKUPS: EntityPages = {
  macros: {
    object: 'usermacro',
    methodSuffix: 'global',
    requiredMethod: 'usermacro.createglobal',
    kind: 'globalmacro',
    idName: 'globalmacroid',
    nameField: 'macro',
    noun: 'global macro',
    plural: 'Global macros',
    section: 'Data collection',
    summary: 'A global macro applies unless a host or template overrides it.',
    params: { globalmacro: true },
    columns: [codeColumn('Value', 'value'), fieldColumn('Description', 'description', 'minor')],
    fields: MACRO_FIELDS,
  },
  regexps: {
    object: 'regexp',
    kind: 'regexp',
    idName: 'regexpid',
    noun: 'regular expression',
    plural: 'Regular expressions',
    section: 'Data collection',
    summary: 'A global regular expression is used as @name.',
    params: { selectExpressions: 'extend' },
    fields: [
      NAME_FIELD,
      rowsField('expressions', 'Expressions (all must match)', 'expression', [
        selectField(
          'expression_type',
          'Expression type',
          indexedOptions([
            'Character string included',
            'Any character string included',
            'Character string not included',
            'Result is TRUE',
            'Result is FALSE',
          ]),
          { initial: '3' },
        ),
        codeField('expression', 'Expression'),
        selectField(
          'exp_delimiter',
          'Delimiter',
          [
            [',', ','],
            ['.', '.'],
            ['/', '/'],
          ],
          { when: fieldIs('expression_type', 1) },
        ),
        yesNoField('case_sensitive', 'Case sensitive'),
      ]),
      textAreaField('test_string', 'Test string', 2),
    ],
    tool: (props) => <RegexpTest {...props} />,
  },
  'value-maps': {
    object: 'valuemap',
    kind: 'valuemap',
    idName: 'valuemapid',
    noun: 'value map',
    plural: 'Value mapping',
    ownerField: 'hostid',
    summary: 'A value map shows 1 as "Up".',
    params: { selectMappings: 'extend' },
    fields: [
      NAME_FIELD,
      rowsField(
        'mappings',
        'Mappings',
        'mapping',
        [
          selectField('type', 'Type', enumOptions(MappingType)),
          codeField('value', 'Value', { when: fieldIsNot('type', MappingType.otherwise) }),
          textField('newvalue', 'Mapped to'),
        ],
        { isOrdered: true },
      ),
    ],
  },
};
