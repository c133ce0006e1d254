import { codeField, textAreaField } from '../../../forms/controls.tsx';
import { rowsField } from '../../../forms/rows.tsx';
import { STATUS_COLUMN } from '../columns.tsx';
import { NAME_FIELD, nameValueField, STATUS_FIELD, tagsField, withPositions } from '../common-fields.ts';
import type { EntityPages } from '../entity-page.ts';

export const WEB_SCENARIOS: EntityPages = {
  'web-scenarios': {
    object: 'httptest',
    kind: 'httptest',
    idName: 'httptestid',
    noun: 'web scenario',
    plural: 'Web scenarios',
    ownerField: 'hostid',
    summary: 'A web scenario requests a sequence of pages, as a visitor would.',
    params: { selectSteps: 'extend', selectTags: 'extend' },
    columns: [STATUS_COLUMN],
    fields: [
      NAME_FIELD,
      codeField('delay', 'Update interval'),
      STATUS_FIELD,
      rowsField(
        'steps',
        'Steps',
        'step',
        [
          NAME_FIELD,
          codeField('url', 'URL'),
          codeField('status_codes', 'Required status codes', { initial: '200' }),
          codeField('required', 'Required string'),
          codeField('timeout', 'Timeout', { initial: '15s' }),
          textAreaField('posts', 'Raw post', 1, { isWide: false, when: ({ posts }) => !Array.isArray(posts) }),
        ],
        { isOrdered: true },
      ),
      nameValueField('headers', 'Headers', 'header'),
      nameValueField('variables', 'Variables', 'variable'),
      tagsField(),
    ],
    toApi: (values) => ({ ...values, steps: withPositions('no', values.steps) }),
  },
};
