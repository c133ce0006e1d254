import { code, lines } from '../../forms/controls.tsx';
import { rows } from '../../forms/rows.tsx';
import { statusColumn } from '../columns.tsx';
import { nameInput, numberedBy, pairRows, statusChoice, tagRows } from '../common-fields.ts';
import type { Subjects } from '../subject.ts';

export const WEB_SCENARIOS: Subjects = {
  'web-scenarios': {
    object: 'httptest',
    kind: 'httptest',
    idName: 'httptestid',
    noun: 'web scenario',
    plural: 'Web scenarios',
    owner: 'hostid',
    about: 'A scenario fetches pages in turn, as a visitor would.',
    params: { selectSteps: 'extend', selectTags: 'extend' },
    columns: [statusColumn],
    fields: [
      nameInput,
      code('delay', 'Interval'),
      statusChoice,
      rows(
        'steps',
        'Steps',
        'step',
        [
          nameInput,
          code('url', 'URL'),
          code('status_codes', 'Status codes', { initial: '200' }),
          code('required', 'Must match'),
          code('timeout', 'Timeout', { initial: '15s' }),
          lines('posts', 'Post', 1, { isWide: false, when: ({ posts }) => !Array.isArray(posts) }),
        ],
        { isOrdered: true },
      ),
      pairRows('headers', 'Headers', 'header'),
      pairRows('variables', 'Variables', 'variable'),
      tagRows(),
    ],
    write: (values) => ({ ...values, steps: numberedBy('no', values.steps) }),
  },
};
